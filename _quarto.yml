project:
  type: website
  output-dir: _docs

format:
  html:
    theme: cosmo
    css: styles.css
    toc: true
    html-math-method: katex
    code-overflow: wrap
    grid:
      body-width: 1000px

bibliography: references.bib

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
          - guide/07_labels.ipynb
          - guide/08_cells.ipynb
          - tools/10_diagnose.ipynb
          - tools/13_plots.ipynb
          - tools/11_selection.ipynb
          - tools/19_persistence.ipynb
          - guide/05_large_data.ipynb
          - guide/06_from_r.ipynb
      - section: Case studies
        contents:
          - studies/06_spectra.ipynb
          - studies/07_expression.ipynb
          - studies/08_embeddings.ipynb
          - studies/03_usps358.ipynb
      - section: The method
        contents:
          - method/06_algorithm.ipynb
          - method/01_model.ipynb
          - method/02_constraints.ipynb
          - method/03_dimensions.ipynb
          - method/04_update.ipynb
          - method/05_csteps.ipynb
          - method/07_cutoffs.ipynb
          - method/08_held_out.ipynb
          - method/09_leave_one_out.ipynb
          - method/10_discriminant.ipynb
          - method/11_gaps.ipynb
          - method/12_cells.ipynb
      - section: Evidence
        contents:
          - studies/04_benchmark.ipynb
          - studies/09_benchmark_labels.ipynb
          - studies/10_benchmark_cells.ipynb
          - studies/01_theory.ipynb
          - studies/02_simulation.ipynb
          - studies/05_differences.ipynb
      - section: Reference
        contents:
          - reference/01_api.ipynb
          - reference/02_contributing.ipynb
          - reference/03_bibliography.ipynb
      - section: The source
        contents:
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
              - search/16_filling.ipynb
              - search/17_shared_factors.ipynb
              - search/18_incomplete.ipynb
              - search/19_transduction.ipynb
              - search/20_supervision.ipynb
              - search/21_classifier.ipynb
          - section: The estimators
            contents:
              - estimators/01_checks.ipynb
              - estimators/02_tables.ipynb
              - estimators/03_input.ipynb
              - estimators/04_labels.ipynb
              - estimators/05_searches.ipynb
              - estimators/06_summary.ipynb
              - estimators/07_table_estimator.ipynb
              - estimators/08_standing.ipynb
              - estimators/09_base.ipynb
              - estimators/10_cellwise.ipynb
              - estimators/11_thddc.ipynb
              - estimators/12_tclust.ipynb
              - estimators/13_rlg.ipynb
              - estimators/14_hddc.ipynb
              - estimators/15_thdda.ipynb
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
              - engine/14_marginals.ipynb
              - engine/15_screening.ipynb
              - engine/16_gappy_rows.ipynb
          - section: The tools
            contents:
              - tools/01_files.ipynb
              - tools/02_download.ipynb
              - tools/03_sources.ipynb
              - tools/04_fields.ipynb
              - tools/05_synthetic.ipynb
              - tools/06_datasets.ipynb
              - tools/07_metrics.ipynb
              - tools/08_diagnostics.ipynb
              - tools/09_class_diagnostics.ipynb
              - tools/12_drawing.ipynb
              - tools/14_widget.ipynb
              - tools/15_explorers.ipynb
              - tools/16_encoding.ipynb
              - tools/17_archive.ipynb
              - tools/18_format.ipynb
              - tools/20_constraints.ipynb
              - tools/21_release1.ipynb
              - tools/22_site.ipynb
              - tools/23___main__.ipynb
