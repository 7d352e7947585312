project:
  type: website
  output-dir: _docs

format:
  html:
    theme: cosmo
    css: styles.css
    toc: true
    html-math-method: mathml
    code-overflow: scroll

website:
  title: thddc
  description: Robust clustering for high-dimensional data
  page-navigation: true
  navbar:
    background: primary
    search: true
    left:
      - text: Tutorial
        href: guide/01_tutorial.ipynb
      - text: Explorers
        href: guide/04_explorers.ipynb
      - text: API
        href: reference/01_api.ipynb
  sidebar:
    style: floating
    collapse-level: 2
    contents:
      - section: Start here
        contents:
          - index.ipynb
          - guide/01_tutorial.ipynb
          - guide/04_explorers.ipynb
      - section: The method
        contents:
          - method/01_model.ipynb
          - method/03_constraints.ipynb
          - method/04_constrain_eigenvalues.ipynb
          - method/05_dimensions.ipynb
          - method/06_update.ipynb
          - method/07_csteps.ipynb
          - method/12_seeds.ipynb
          - method/13_repair.ipynb
          - method/14_search.ipynb
          - method/17_cutoffs.ipynb
          - method/19_reweighting.ipynb
          - method/22_estimator.ipynb
          - section: Its relatives
            contents:
              - method/23_tclust.ipynb
              - method/24_rlg.ipynb
              - method/25_hddc.ipynb
          - section: Making it fast
            contents:
              - method/08_moments.ipynb
              - method/09_blocks.ipynb
              - method/10_fast.ipynb
              - method/11_workspace.ipynb
              - method/16_dask.ipynb
              - method/18_solver.ipynb
      - section: Using it on your data
        contents:
          - guide/02_parameters.ipynb
          - guide/03_input.ipynb
          - tools/05_diagnostics.ipynb
          - tools/08_plots.ipynb
          - tools/06_selection.ipynb
          - tools/11_persistence.ipynb
          - guide/05_large_data.ipynb
          - guide/06_from_r.ipynb
      - section: Studies
        contents:
          - studies/01_theory.ipynb
          - studies/02_simulation.ipynb
          - studies/03_usps358.ipynb
          - studies/04_benchmark.ipynb
          - studies/05_differences.ipynb
      - section: Reference
        contents:
          - reference/01_api.ipynb
          - reference/02_contributing.ipynb
          - section: Data and measures
            contents:
              - tools/02_synthetic.ipynb
              - tools/03_datasets.ipynb
              - tools/04_metrics.ipynb
          - section: Supporting code
            contents:
              - method/02_checks.ipynb
              - method/15_input.ipynb
              - method/20_summary.ipynb
              - method/21_base.ipynb
              - tools/01_files.ipynb
              - tools/07_drawing.ipynb
              - tools/09_widget.ipynb
              - tools/10_explorers.ipynb
              - tools/12_demo.ipynb
