format: jb-book
root: chapters/index
parts:
  - caption: The paper
    numbered: 1
    chapters:
      - file: chapters/01_triangle_map
      - file: chapters/02_ergodic_properties
      - file: chapters/03_koopman_operator
      - file: chapters/04_polygon_dynamics
      - file: chapters/05_binary_coding
      - file: chapters/06_stochastic_models
      - file: chapters/07_conclusions
  - caption: Beyond the paper
    numbered: 1
    chapters:
      - file: chapters/08_far_orbits
      - file: chapters/09_other_results
      - file: chapters/10_the_tail
      - file: chapters/11_ergodicity
  - caption: The manual
    chapters:
      - file: chapters/appendix/scorecard
      - file: chapters/appendix/symbols
      - file: chapters/appendix/experiments
      - file: chapters/appendix/api
      - file: chapters/appendix/results
      - file: chapters/appendix/inputs
      - file: chapters/appendix/methods
      - file: chapters/appendix/running_at_scale
      - file: chapters/appendix/performance
      - file: chapters/appendix/sharing
      - file: chapters/appendix/contributing
      - file: chapters/appendix/references
