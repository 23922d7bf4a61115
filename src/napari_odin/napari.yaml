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
      python_name: napari_odin.gui.hooks:get_reader
    - id: napari-odin.write_cleaned
      title: Save a cohort without its excluded subjects
      python_name: napari_odin.gui.hooks:write_cleaned
    - id: napari-odin.open_sample
      title: Open a simulated cohort
      python_name: napari_odin.gui.hooks:open_sample
  widgets:
    - command: napari-odin.run_dock
      display_name: ODIN
  menus:
    napari/layers/classify:
      - command: napari-odin.run_dock
  readers:
    - command: napari-odin.get_reader
      accepts_directories: true
      filename_patterns:
        ["*.1d", "*.csv", "*.dat", "*.dot", "*.edgelist", "*.edges", "*.gii", "*.graphml", "*.gz", "*.h5",
         "*.hdf", "*.hdf5", "*.mat", "*.ncol", "*.netcc", "*.nii", "*.npy", "*.npz", "*.rda", "*.rdata",
         "*.rds", "*.ssv", "*.tab", "*.tsv", "*.txt", "*.xlsx", "*.zarr"]
  writers:
    - command: napari-odin.write_cleaned
      display_name: cohort without excluded subjects
      layer_types: ["image"]
      filename_extensions: [".npz", ".mat"]
  sample_data:
    - command: napari-odin.open_sample
      key: simulated
      display_name: Simulated cohort with planted faults
