# From this folder: conda env create, conda activate labkit, labkit start
name: labkit
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - pip
  # pyproject.toml is the one list of what the course needs.
  - pip:
      - .
