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
      - section: Using it on your data
        contents:
          - guide/02_parameters.ipynb
          - guide/03_input.ipynb
          - guide/05_large_data.ipynb
          - guide/06_from_r.ipynb
          - tools/08_diagnostics.ipynb
          - tools/11_plots.ipynb
          - tools/09_selection.ipynb
          - tools/14_persistence.ipynb
      - section: The method
        contents:
          - method/01_model.ipynb
          - method/02_constraints.ipynb
          - method/03_dimensions.ipynb
          - method/04_update.ipynb
          - method/05_csteps.ipynb
          - method/06_algorithm.ipynb
          - method/07_cutoffs.ipynb
          - method/08_held_out.ipynb
          - method/09_leave_one_out.ipynb
      - section: The search
        contents:
          - search/01_seeds.ipynb
          - search/02_starts.ipynb
          - search/03_repair.ipynb
          - search/04_growth.ipynb
          - search/05_suspects.ipynb
          - search/06_neighbours.ipynb
          - search/07_views.ipynb
          - search/08_proposals.ipynb
          - search/09_choice.ipynb
          - search/10_likelihood.ipynb
          - search/11_consensus.ipynb
          - search/12_retrimming.ipynb
          - search/13_verdicts.ipynb
          - search/14_solver.ipynb
          - search/15_contamination.ipynb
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
          - section: The estimators
            contents:
              - estimators/01_checks.ipynb
              - estimators/02_input.ipynb
              - estimators/03_searches.ipynb
              - estimators/04_summary.ipynb
              - estimators/05_base.ipynb
              - estimators/06_thddc.ipynb
              - estimators/07_tclust.ipynb
              - estimators/08_rlg.ipynb
              - estimators/09_hddc.ipynb
          - section: The engine
            contents:
              - engine/01_conventions.ipynb
              - engine/02_distances.ipynb
              - engine/03_mixture.ipynb
              - engine/04_moments.ipynb
              - engine/05_blocks.ipynb
              - engine/06_dask.ipynb
              - engine/07_fast.ipynb
              - engine/08_stage.ipynb
              - engine/09_standardise.ipynb
              - engine/10_runs.ipynb
              - engine/11_workspace.ipynb
              - engine/12_threads.ipynb
              - engine/13_jobs.ipynb
          - section: The tools
            contents:
              - tools/01_files.ipynb
              - tools/02_download.ipynb
              - tools/03_sources.ipynb
              - tools/04_fields.ipynb
              - tools/05_synthetic.ipynb
              - tools/06_datasets.ipynb
              - tools/07_metrics.ipynb
              - tools/10_drawing.ipynb
              - tools/12_widget.ipynb
              - tools/13_explorers.ipynb
              - tools/15_constraints.ipynb
              - tools/16_release1.ipynb
              - tools/17___main__.ipynb
