name: napari-odin
# The same as the name, or napari would open one dock from its menu and another for a dropped file.
display_name: napari-odin
categories: ["Annotation", "IO", "Measurement", "Visualization"]
contributions:
  commands:
    - id: napari-odin.run_dock
      title: Find broken brain networks
      python_name: napari_odin.gui.run_dock.dock:RunDock
    - id: napari-odin.get_reader
      title: Open a cohort of connectivity matrices
      python_name: napari_odin.gui.hooks.reader:get_reader
    - id: napari-odin.write_cleaned
      title: Save a cohort without its excluded subjects
      python_name: napari_odin.gui.hooks.writer:write_cleaned
    - id: napari-odin.open_sample
      title: Open a simulated cohort
      python_name: napari_odin.gui.hooks.reader:open_sample
  widgets:
    - command: napari-odin.run_dock
      display_name: ODIN
  menus:
    napari/layers/classify:
      - command: napari-odin.run_dock
  readers:
    - command: napari-odin.get_reader
      accepts_directories: true
      # napari asks which reader to use wherever two claim a name, so claim no more than is read.
      # "*[!.]???.gz" is a packed file that has no three-letter ending, such as .nii or .tar, inside.
      filename_patterns:
        ["*.1d", "*.csv", "*.dat", "*.dot", "*.edgelist", "*.edges", "*.gii", "*.graphml", "*.h5",
         "*.hdf", "*.hdf5", "*.mat", "*.ncol", "*.netcc", "*.npy", "*.npz", "*.rda", "*.rdata",
         "*.rds", "*.ssv", "*.tab", "*.tsv", "*.txt", "*.xlsx", "*.zarr", "*pconn.nii", "*ptseries.nii",
         "*.edge", "*.grid", "*.nc", "*.net", "*.netts",
         "*.csv.gz", "*.dat.gz", "*.ssv.gz", "*.tab.gz", "*.tsv.gz", "*.txt.gz", "*[!.]???.gz",
         "*.dot.gz", "*.gii.gz", "*.mat.gz", "*.net.gz", "*.rda.gz", "*.rds.gz", "*.xml.gz",
         "?.gz", "??.gz", "???.gz",
         "*.csv.bz2", "*.dat.bz2", "*.ssv.bz2", "*.tab.bz2", "*.tsv.bz2", "*.txt.bz2", "*[!.]???.bz2",
         "*.csv.xz", "*.dat.xz", "*.ssv.xz", "*.tab.xz", "*.tsv.xz", "*.txt.xz", "*[!.]???.xz"]
  writers:
    - command: napari-odin.write_cleaned
      display_name: cohort without excluded subjects
      layer_types: ["image"]
      filename_extensions: [".npz", ".mat"]
  sample_data:
    - command: napari-odin.open_sample
      key: simulated
      display_name: Simulated cohort with planted faults
