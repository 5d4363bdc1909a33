"""Small valid inputs of each parser, for the fuzzer to mutate."""

MDM = """BEGIN_HEADER
 ICCAP_INPUTS
  vb V B GROUND SMU1 0.01 LOG 1 0.1 1 1 D 2
  vc V C GROUND SMU2 0.1 LIST 2 2 1 2
  vs V S GROUND SMU3 0.1 SYNC 1 0 vc
  ve V E GROUND GND 0 CON 0
 ICCAP_OUTPUTS
  ic I C GROUND SMU2 B
 ICCAP_VALUES
  TEMP "85"
  MAIN.W "10u"
END_HEADER
BEGIN_DB
 ICCAP_VAR vc 1
 #vb ic
  0.1 1e-6
  1 0.1
END_DB
BEGIN_DB
 ICCAP_VAR vc 2
 #vb ic
  0.1 2e-6
  1 9.9e37
END_DB
"""
MDM_NETWORK = """BEGIN_HEADER
 ICCAP_INPUTS
  freq F LIN 1 1e9 2e9 2 1e9
  vb V B GROUND SMU1 0.01 LIST 2 1 0.8
  vc V C GROUND SMU1 0.01 LSYNC vb 1
 ICCAP_OUTPUTS
  ic I C GROUND SMU2 B
  S S B C GROUND NWA M
  y Y B C GROUND NWA M
 ICCAP_VALUES
  TWOPORT_Z0 "50"
END_HEADER
BEGIN_DB
 ICCAP_VAR vb 0.8
 ICCAP_VAR vc 1
 #freq ic R:S(1,1) I:S(1,1) R:y(1,1) I:y(1,1)
  1e9 1e-3 0.5 0.1 1 2
  2e9 1e-3 0.4 0.2 3 4
END_DB
"""
TOUCHSTONE = "! a\n# GHz S MA R 50\n1 .9 -26 3.5 157 .04 76 .6 -14\n2 .6 -144 1.3 40 .1 40 .5 -85\n1 .7 .6 69 .38\n"
TOUCHSTONE_BIASED = "! Vds = 2 V, Id = 5 mA, T = 300 K\n! Port Impedance 50 0\n# GHz S MA R 50\n1 .9 -26\n"
TOUCHSTONE_2 = """[Version] 2.0
# MHz Y RI R 50
[Number of Ports] 2
[Two-Port Data Order] 12_21
[Number of Frequencies] 1
[Reference] 50
75
[Matrix Format] Upper
[Network Data]
1 0.1 0 0.2 0 0.3 0
[Noise Data]
1 .7 .6 69 19
[End]
"""
CITI = """CITIFILE A.01.00
NAME DATA
VAR Vg MAG 2
VAR FREQ MAG 2
DATA S[1,1] RI
DATA PortZ[1] MAGANGLE
VAR_LIST_BEGIN
1
2
VAR_LIST_END
SEG_LIST_BEGIN
SEG 1e9 2e9 2
SEG_LIST_END
BEGIN
0.1,0.2
0.3,0.4
0.5,0.6
0.7,0.8
END
BEGIN
75,0
75,0
75,0
75,0
END
"""
MDIF = "VAR Vg(real) = 1\nBEGIN a\n# I1(real) = 1e-3\n% freq(real) S[1,1](complex)\n1e9 0.5 0.1\n2e9 0.4 0.2\nEND\n"
MDIF_PAIRS = 'VAR temp = 27\nVAR die = "a"\nBEGIN ACDATA\n# AC( GHz Y MA R 50 )\n% f n11x n11y\n1 0.5 10\nEND\n'
MDIF_DC = "VAR vg = 1\nBEGIN dc\n% vd(real) id(real)\n0 0\n1 1e-3\nEND\n"
MDIF_WRAPPED = (
    "BEGIN ACDATA\n# GHz S RI R 50\n% F N11X N11Y N12X N12Y\n N21X N21Y N22X N22Y\n1 1 2 3 4\n 5 6 7 8\nEND\n"
)
EASYEXPERT_APPLICATION = "Setup title,a\nName,Lg,Wg,Temp,Vd\nValue,2E-06,2E-05,85,0.1\nVgate1,Idrain1\n0,1e-9\n1,1e-5\n"
EASYEXPERT = """
SetupTitle, Output
TestParameter, Channel.Unit, SMU1:MP, SMU2:MC, GNDU:GND
TestParameter, Channel.IName, Id, Ig, Is
TestParameter, Channel.VName, Vd, Vg, Vs
TestParameter, Channel.Mode, V, V, COMMON
TestParameter, Channel.Func, VAR1, VAR2, CONST
TestParameter, Measurement.Primary.Start, 0
TestParameter, Measurement.Primary.Step, 0.5
TestParameter, Measurement.Primary.Compliance, 0.01
TestParameter, Measurement.Secondary.Start, 1
TestParameter, Measurement.Secondary.Count, 2
TestParameter, Measurement.Secondary.Step, 1.5
TestParameter, Measurement.Bias.Source, 0, 0, 0
Dimension1, 3, 3
Dimension2, 2, 2
DataName, Vd, Id
DataValue, 0, 1E-09
DataValue, 0.5, 0.001
DataValue, 1, 0.002
DataValue, 0, 2E-09
DataValue, 0.5, 0.006
DataValue, 1, 0.01
"""
EASYEXPERT_UNTAGGED = """Setup title,CV
Device ID,d7
Channel.Unit,CMU1:MF,SMU6:HV
Channel.IName,,Id
Channel.VName,VBias,Vd
Channel.Mode,,V
Channel.Func,CONST,VAR1
Measurement.Bias.Source,0.25,0
Vd,Q,C,Id
0,,2.3E-12,1E-08
0.4,,2.2E-12,2E-08
"""
TABLES = (
    "Gummel\nVce = 1 V\nT = 300 K\n\nVb;Ic;Die\nmV;\u00b5A;\n600;0,19;a\n650;1,3;\n700;n/a;b\n750;62,0;\nSum;;\n",
    "Vd,Id (Vg=1V),Id (Vg=2V)\n0,0,0\n1,1m,2m\n2,1.1m,9.91e37\n",
    "# VE I(VC) Temp\n0.8 -3e-8 27\n0.84 -4e-8 27\n",
    "DrainI(1)\tDrainV(1)\tDrainI(2)\tDrainV(2)\n1e-3\t1\t2e-3\t1\n2e-3\t2\t\t\n",
    "vb,freq (GHz),s11_re,s11_im\n1,1,0.5,0.1\n1,2,0.4,0.2\n",
    "V,I\n0,0\n1,0.01\n2,0.04\n3,0.08\n4,0.1\n5,0.1\n6,0.1\n",
    "W = 10 um\nTemp (K): 300\nVg=1V,,Vg=2V,\nVd,Id,Vd,Id\n0,0,0,0\n1,1e-3,1,2e-3\n\nVth,0.7,V\n",
    "Id (mA)\nVd\\Vg,1,2\n0,0,0\n1,1,2\n",
    "Vb,0.6,0.7,0.8\nIc,1e-6,4e-5,1e-3\n",
    "Vb,Ic,,Vc,Ib,Ic\n0.6,1u,,0,1u,0\n0.7,40u,,1,,1m\n0.8,1m,,2,,1.1m\n",
    "Freq(Hz),S11(DB),S11(DEG)\n1e9,-3,10\n",
    "Currents in mA\nDie: 1\nWidth: 1 um, M=2\nArea = 9 um2\nVb,-5,mV\nVd,Id\n0,0\n1,1\n\nDie: 2\nVg=1 [V]\n0,0\n1,2\n",
    "-,-,V,uA\nDieX,DieY,V,I\n0,1,1,950\n0,1,2,1250\n",
    "% Column 1: Vg (V)\n% Column 2: load (mA)\n0 1\n1 2\n\nV_DS = 0.1\n",
    "# Columns: 1=Vdrain1 (V), 2=Id (mA)\n0 1\n1 2\n",
    '# "Voltage (mV)"\t"I corner_ff"\t\n400\t12\t1\n500\t310\t2\n',
    "Index,Reading,Unit,SrcV,Unit\n1,1e-4,Amp DC,0.5,Volt DC\n2,3e-4,Amp DC,0.6,Volt DC\n",
    "vd\tId(M1)\nStep Information: Vg=1 Temp=27  (Run: 1/2)\n0\t0\nStep Information: Vg=2  (Run: 2/2)\n0\t1\n",
)
SHEETS = """Data\nDrainI(1),DrainV(1),DrainI(2),DrainV(2)\n1e-3,0,2e-3,0\n2e-3,1,4e-3,1\n\fSettings\n===\nLatest Run
Device Terminal,Source,Drain,Gate\nName,N/A,DrainV,GateV\nForcing Function,Common,Voltage Sweep,Voltage Step
Start/Level,0,0,2\nStep,N/A,1,1\nNumber of Points,N/A,2,2\nCompliance,N/A,0.1,0.1\n"""
DESCRIPTION = """temperature = "300K"\ngeometry = { w = "10u" }\ndecimal = "."
[files."{site}/vb{vb}_*.csv"]\ncolumns = { x = "vc", y = "ic (mA)" }\nforced = ["vc"]\nbias.ve = [0]
compliance.ic = "2m"\nterminals = { 1 = "g" }\nports = ["b", "c"]\nz0 = 50\ndummy = "open"\ndevice = "q"
[files."*ib{ib}uA*"]\n[files."*W{w}um_{temperature}K*"]
"""
SHELL_DATA = (
    "!IDENT: divider=DC\nVIN V(OUT)\n1 0.75\n2 1.5D0\n\n!IDENT: corner=AC(VIN=3)\nFREQ VM(OUT) VP(OUT)\n100k 0.5 -46\n",
    "!IDENT: output=DC[IB/I(VCE)]\nVCE 10u 20u\n1 1m 2m\n2 1.1m 2.2m\n",
)
SHELL_SCRIPT = "fit(sim,100,nom)\nif ERROR>0.1 | RETURN=1 then\n fit(lm,50,act)\nelse\n save\nendif\n"
SHELL_VARIABLES = "* name min nom max act\nR2 100 1k 10k 1k\nLT 5D-4 2D-3 5D-3\nHBT'RE = R2 / (2D-4 * LT)\n"
DECKS = (
    """* a device
.param rs=2 k={rs*1.5D-3}
.lib tt
.endl
.subckt dut c b e params: area=1
q1 c b e e core area={area} ; the core
r1 c e 1meg
.model core npn(is=1e-16 bf=90
+ rb='rs*3')
.ends
.control
op
.endc
""",
    """a bench
vin in 0 dc 1 ac 1
r1 in 0 1k
x1 in dut
.subckt dut a
f1 a 0 vin 2
d1 a 0 dd
.model dd d is=1f
.ends
.options tnom=25
.temp 30
.tran 1n 1u
.end
""",
    """* a vendor's part
.subckt part a k params: r0=5
.param gain 2
r1 a x {r0*{if(TEMP>0 & gain, limit(1, 0, 2), pwr(2, 2))}} tc=1m,2u
r2 a $G_VDD 4k7 noiseless
c1 a k 1p Rser=1 Rpar=1meg
b1 a k i=table(v(a,k), 0, 0, 1, 1m)
d1 x k core 2
.model base d(is=1p dev 5% mfg=Acme t_measured=25)
.model core ako:base d(is=2p)
.ends
""",
)
RECIPES = (
    """extends = "diode"
[parameters]
n = { lower = 0.9, upper = 2, start = 1.1 }
bv = { value = 20 }
rs = { tie = "2 * n" }
[settings.cut]
kind = "range"
meaning = "a range"
default = "0.1:1"
[define]
big = "vak > 0.3"
[sweeps.more]
along.va = { start = 0, stop = "vak_high", points = 9 }
force = { vk = 0 }
compliance = { ia = "1m" }
[data.more]
where = "big and nominal"
compare.ia = { error = "log" }
[stages.more]
data = ["more"]
estimate = ["diode"]
fit = ["is", "n"]
optional = [["ikf"]]
optimizer = "lm"
[criteria]
ia = { rms = 12 }
""",
    """title = "own"
[card]
family = "diode"
netlist = "d1 a k dd\\n.model dd d is=1f"
[parameters]
is = { lower = 1e-18, upper = 1e-9 }
[data.a]
compare.ia = {}
[stages.a]
data = ["a"]
fit = ["is"]
""",
)
BENCH = """visa = "@py"
[instruments]
dc = { driver = "b1500", address = "GPIB0::17::INSTR", timeout = 5 }
matrix = { driver = "b2200", address = "GPIB0::22::INSTR" }
lcr = { driver = "e4980a", address = "GPIB0::20::INSTR", high = 7, low = 8 }
chuck = { driver = "ers", address = "GPIB0::5::INSTR", soak = 600 }
[terminals]
b = { channel = 1, matrix = { input = 1, output = 1 }, tee = { port = 1, max_current = "5m" }, max_voltage = 1.5 }
e.ground = true
[wafer]
origin = [4, 0]
layout = ". X X\\nX X ."
devices.small = { subsite = 0, open = 2, short = 3, geometry = { w = "1u" }, pins = { b = 5 } }
"""
SIZES = (
    "name,w (um),l,m\ndut1,10,0.13u,2\n*big*,50,1e-6,\n",
    'file;Width;Length [nm]\n"a b";0,5;130\n',
    "Title\nw,name\nnm,-\n1,a\n",
)
RESULT = """{"format_version": 1, "model": "diode", "polarity": "n", "tnom": 27, "settings": {"v": [0, 1]},
"parameters": {"is": {"value": 1e-15, "stderr": 1e-17, "interval": [0, 1], "remark": ""}, "n": 1.1}, "excluded": ["a"],
"stages": [{"name": "a", "ran": true, "parameters": ["is"], "estimates": {"is": 1}, "confined": {"n": [1, 2]}}]}
"""
