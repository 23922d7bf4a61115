"""napari-odin atlases: the built-in atlases, or the regions of one as a table to edit."""

from argparse import Namespace

from napari_odin.cli.console import say
from napari_odin.cohort.anatomy.builtin import BUILTIN_NAMES, builtin_atlas


def command(options: Namespace) -> None:
    if options.name is not None:
        atlas = builtin_atlas(options.name)
        say("name,hemisphere,lobe")
        for region in zip(atlas.names, atlas.hemispheres, atlas.lobes, strict=True):
            say(",".join(region))
        return
    width = max(map(len, BUILTIN_NAMES))
    say(f"{'name':{width}}  regions  description")
    for name in BUILTIN_NAMES:
        atlas = builtin_atlas(name)
        say(f"{name:{width}}  {len(atlas):7}  {atlas.title}")
