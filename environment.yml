# For conda users: conda env create -f environment.yml
# Conda supplies Python and pip. The versions of all else come from constraints.txt.
name: queueing-course
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - -c constraints.txt
      - -e .[lab]
