"""Lobes, or functional networks, from region names. The assignments are model-labelled."""

import re
from collections.abc import Sequence

from napari_odin.cohort.anatomy.names import split_side, squash
from napari_odin.cohort.anatomy.regions import HCP_MMP

OTHER = "Other"

_NETWORK = re.compile(
    r"(?:networks )?("
    r"(?:Vis|SomMot|DorsAttn|SalVentAttn|Limbic|Cont|Default)(?:[ABC]|Cent|Peri)?|TempPar"
    r"|SMhand|SMmouth|Visual|FrontoParietal|Auditory|None|CinguloParietal|CinguloOperc|Salience"
    r"|RetrosplenialTemporal|VentralAttn|DorsalAttn"
    r"|DefaultMode|SensoriMotor|DorsalAttention|Language"
    r") "
)

# The first match decides, so the exceptions ("parahippocampal", "precuneus") come early.
_ANATOMY = [
    (lobe, re.compile(pattern))
    for lobe, pattern in (
        (OTHER, r"ventricle|medialwall|whitematter|corpuscal|brainstem"),
        ("Cerebellum", r"cerebel|vermis|buckner|crusi|^(iiv|vi*[ab]?|i?x)$|fastigial|interposed"),
        ("Cerebellum", r"^dentate$"),
        ("Temporal", r"parahip|temporalgyrus"),
        ("Occipital", r"(?<!temporal)occipitalfusiform"),
        ("Subcortical", r"thalam|caudate|putamen|pallid|hippocamp|amygdala|accumbens|ventraldc"),
        ("Subcortical", r"subcort|striatum|pulvinar|^(hip|amy|[ap]?tha|nac|gp[ei]?|put?|cau?)$"),
        ("Subcortical", r"^(exa|sn[cr]\w*|vta|rn|vep|hn|hth|mn|sth)$|nigra|habenul|rednucleus"),
        ("Subcortical", r"^(anterior|mediodorsal|ventral(anterior|latero(dors|ventr)al))$"),
        ("Parietal", r"precun|cingulmarginalis|subparietal|postcentral|supramarg|angular"),
        ("Cingulate", r"cingul|pericallosal|subcallosal"),
        ("Insula", r"insula|gins|latfis"),
        ("Occipital", r"lingual|cune|calcarine|collattransvpost"),
        ("Temporal", r"fusifor|octemp|entorhinal|bankssts|heschl|planum|collattransvant"),
        ("Occipital", r"occip|^soc"),
        ("Temporal", r"temp"),
        ("Parietal", r"pariet|jensen"),
        ("Frontal", r"front|central|^pars|orbit|rectus|olfact|rolandic|motor"),
    )
]

_MMP_GROUPS = {
    "Occipital": """V1 V2 V3 V4 V6 V6A V7 V3A V3B V8 VVC PIT FFC VMV1 VMV2 VMV3 LO1 LO2 LO3 V3CD
        V4t MT MST FST PH ProS DVT""",
    "Parietal": """3a 3b 1 2 5m 5mv 5L 7AL 7Am 7PL 7PC 7Pm 7m LIPv LIPd VIP MIP AIP IPS1 IP0 IP1
        IP2 PF PFm PFt PFop PFcm PGi PGs PGp PCV POS1 POS2 OP1 OP2-3 OP4 43""",
    "Cingulate": """RSC 23d 23c v23ab d23ab 31pv 31pd 31a 24dd 24dv p24pr a24pr 33pr p32pr a32pr
        a24 p24 d32 p32 s32 25""",
    "Insula": "52 RI PoI1 PoI2 MI Pir AVI AAIC Ig PI FOP1 FOP2 FOP3 FOP4 FOP5",
    "Temporal": """A1 A4 A5 PBelt MBelt LBelt TA2 STGa STSda STSdp STSva STSvp TGd TGv TE1a TE1m
        TE1p TE2a TE2p TF PHT PHA1 PHA2 PHA3 EC PreS H PeEc TPOJ1 TPOJ2 TPOJ3 PSL STV""",
}
_MMP = dict.fromkeys(map(squash, HCP_MMP), "Frontal") | {
    squash(area): lobe for lobe, areas in _MMP_GROUPS.items() for area in areas.split()
}


def lobes_of(names: Sequence[str]) -> list[str]:
    """The lobe or network of each region, and OTHER where the name does not tell."""
    stems = [split_side(name)[1] for name in names]
    # Areas called "1" or "H" mean something only among the rest of their atlas.
    areas = _MMP if 2 * sum(squash(stem) in _MMP for stem in stems) > len(stems) > 20 else {}
    return [areas.get(squash(stem)) or _lobe_of(stem) for stem in stems]


def _lobe_of(stem: str) -> str:
    if network := _NETWORK.match(stem):
        return network[1]
    letters = squash(stem).replace("triangul", "pars")  # which is not the angular gyrus
    return next((lobe for lobe, pattern in _ANATOMY if pattern.search(letters)), OTHER)
