import pandas as pd
import pytest

from napari_odin.cohort.anatomy.builtin import builtin_atlas
from napari_odin.cohort.errors import InputError
from napari_odin.reading.atlases.tables import resolve_atlas
from tests.reading.networks import write

DESIKAN = builtin_atlas("desikan68")
TABLE = pd.DataFrame(
    {"name": DESIKAN.names, "hemisphere": DESIKAN.hemispheres, "lobe": DESIKAN.lobes}
)
INDEXED = TABLE.set_axis(range(1, 69)).rename_axis("index")
LUT = "".join(
    f"{at}\t{name}   12 0 255 0 # rgb\n"[: None if at % 9 else -7] + "\n"
    for at, name in enumerate(("Unknown", *DESIKAN.names))
)


def columns(atlas):
    return atlas.names, atlas.hemispheres, atlas.lobes


@pytest.mark.parametrize(
    "text",
    [
        TABLE.to_csv(),
        TABLE.to_csv(index=False, header=False),
        TABLE.to_csv(sep=" ", index=False),
        "Table S1. Regions\n\n" + TABLE.to_csv(sep=";", index=False) + ";;\nSource: our study;;\n",
        TABLE.set_axis(["ROI Name ", "Hemi", "Network"], axis=1).iloc[:, ::-1].to_csv(sep="\t"),
        TABLE.replace({"L": "left", "R": " RH"}).to_csv(index=False),
        TABLE.assign(
            lobe=[x.lower() if at == 4 else x for at, x in enumerate(TABLE.lobe)]
        ).to_csv(),
        INDEXED.sort_values("lobe").to_csv(sep="\t"),
        INDEXED[["name"]].to_csv(sep="\t"),
        INDEXED[["name"]].to_csv(sep="\t", header=False),
        "#No. Label R G B A\n" + LUT,
        "\n".join(DESIKAN.names),
        ",".join(DESIKAN.names),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_ways_to_write_one_atlas(tmp_path, text, encoding):
    (tmp_path / "atlas.txt").write_bytes(text.encode(encoding))
    assert columns(resolve_atlas(tmp_path / "atlas.txt")) == columns(DESIKAN)


def test_workbook(tmp_path):
    TABLE.to_excel(tmp_path / "atlas.xlsx", startrow=1)
    assert columns(resolve_atlas(str(tmp_path / "atlas.xlsx"))) == columns(DESIKAN)


def test_a_region_numbered_zero_is_not_the_background(tmp_path):
    atlas = resolve_atlas(write(tmp_path / "a.txt", "0 L_insula\n1 R_insula\n2 Brain-Stem\n"))
    assert atlas.hemispheres == ("L", "R", "M")


def test_hemispheres_numbered_on_their_own_are_both_kept(tmp_path):
    text = TABLE.assign(id=list(range(1, 35)) * 2).to_csv(index=False)
    assert columns(resolve_atlas(write(tmp_path / "a.csv", text))) == columns(DESIKAN)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("1,2\n3,4\n", "no region names"),
        ("name,hemisphere,lobe\n", "no rows"),
        ("name,hemisphere,lobe\na,L,x\nb,c,R,y\nd,R,y\n", "Line 3 has 4 cells"),
        ("name,side\na,L\nb,R\nc,Lfet\nd,M\n", "Lfet"),
    ],
)
def test_bad_tables_name_their_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=f"a.csv: .*{cause}"):
        resolve_atlas(write(tmp_path / "a.csv", text))
