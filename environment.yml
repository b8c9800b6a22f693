# From this folder: conda env create, conda activate labkit, labkit start
name: labkit
channels:
  - conda-forge
dependencies:
  # Python 3.15 has no h5py, which reads MATLAB 7.3 files.
  - python>=3.11,<3.15
  - pip
  # pyproject.toml is the one list of what the course needs.
  - pip:
      - .
