"""How foundries that publish their measurements put a device's size into a file's name."""

NAME_PATTERNS = (
    "_w{w}_l{l}_m{m}",  # SkyWater, as in nfet_w0p42u_l0p15u_m1
    "~w{w}_l{l}_",  # IHP, as in nmos~W10u0_L0u13_S540
    "_{w}_by_{l}_m{m}",  # SkyWater, as in n_diode_40_by_44p9_m2
)
