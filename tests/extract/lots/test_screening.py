from extract.lots.lot import LotDevice
from extract.lots.screening import reject_misfits


def test_a_device_is_doubtful_if_it_lacks_what_most_others_have():
    lacks = [("cv",), ("cv",), ("cv", "temperature"), ()]
    devices = reject_misfits([LotDevice(str(k), lacks=stages) for k, stages in enumerate(lacks)], [])
    assert [device.reason for device in devices] == ["", "", "it has no usable data for the stage temperature", ""]
    assert devices[2].status == "doubtful"
