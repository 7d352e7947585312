project:
  type: website
  output-dir: _docs

format:
  html:
    theme: cosmo
    css: styles.css
    html-math-method:
      method: katex
      url: https://cdn.jsdelivr.net/npm/katex@0.19.1/dist/ # as in tests/browser/package.json
    code-overflow: wrap
    grid:
      sidebar-width: 240px
      body-width: 1000px
      margin-width: 200px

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
      - text: The paper's method
        href: method/01_model.ipynb
      - text: Questions
        href: guide/11_questions.ipynb
      - text: Glossary
        href: guide/10_glossary.ipynb
      - text: API
        href: reference/01_api.ipynb
  sidebar:
    style: floating
    collapse-level: 1 # only the section of the page at hand is open
    contents:
      - section: Start here
        contents:
          - index.ipynb
          - guide/01_tutorial.ipynb
          - guide/02_parameters.ipynb
          - guide/11_questions.ipynb
          - guide/10_glossary.ipynb
      - section: The paper's method
        contents:
          - method/01_model.ipynb
          - method/02_constraints.ipynb
          - method/06_algorithm.ipynb
          - method/05_csteps.ipynb
          - method/04_update.ipynb
          - method/03_dimensions.ipynb
          - method/07_cutoffs.ipynb
          - inspect/02_diagnostics.ipynb
          - paper/01_theory.ipynb
          - paper/02_simulation.ipynb
          - paper/03_usps358.ipynb
          - paper/04_differences.ipynb
      - section: Your data
        contents:
          - guide/03_input.ipynb
          - guide/08_cells.ipynb
          - guide/09_replicates.ipynb
          - guide/12_batches.ipynb
          - guide/07_labels.ipynb
          - guide/05_large_data.ipynb
          - guide/06_from_r.ipynb
      - section: Reading a fit
        contents:
          - inspect/12_description.ipynb
          - guide/14_tree.ipynb
          - guide/13_trust.ipynb
          - inspect/04_diagnose.ipynb
          - plot/13_report.ipynb
          - plot/06_plots.ipynb
          - guide/04_explorers.ipynb
          - inspect/05_selection.ipynb
          - io/05_persistence.ipynb
      - section: Case studies
        contents:
          - cases/01_spectra.ipynb
          - cases/02_expression.ipynb
          - cases/03_embeddings.ipynb
      - section: Benchmarks
        contents:
          - benchmarks/01_number.ipynb
          - benchmarks/02_told.ipynb
          - benchmarks/11_tall.ipynb
          - benchmarks/03_speed.ipynb
          - benchmarks/04_defaults.ipynb
          - benchmarks/05_labels.ipynb
          - benchmarks/12_steering.ipynb
          - benchmarks/06_cells.ipynb
          - benchmarks/07_verdicts.ipynb
          - benchmarks/08_description.ipynb
          - benchmarks/09_batches.ipynb
          - benchmarks/10_sets.ipynb
      - section: API
        contents:
          - reference/01_api.ipynb
          - reference/04_thddc.ipynb
          - reference/05_relatives.ipynb
          - reference/06_classifier.ipynb
          - reference/07_results.ipynb
          - reference/13_tree.ipynb
          - reference/08_batches.ipynb
          - reference/09_searches.ipynb
          - reference/10_model.ipynb
          - reference/11_plots.ipynb
          - reference/12_datasets.ipynb
      - section: About
        contents:
          - reference/02_contributing.ipynb
          - reference/03_bibliography.ipynb
      - section: The source
        contents:
          - section: Held-out scores
            contents: "method/0[89]*.ipynb"
          - section: The engine
            contents: "engine/*.ipynb"
          - section: The search
            contents: "search/*.ipynb"
          - section: The fit
            contents: "fit/*.ipynb"
          - section: Missing and bad cells
            contents: "missing/*.ipynb"
          - section: The classifier
            contents: "classify/*.ipynb"
          - section: Reading tables
            contents: "input/*.ipynb"
          - section: Batch effects
            contents: "batches/*.ipynb"
          - section: The estimators
            contents: "estimators/*.ipynb"
          - section: Data sets
            contents: "datasets/*.ipynb"
          - section: Saving and loading
            contents: "io/0[!5]*.ipynb" # a page that is listed above stands only there
          - section: Inspecting a fit
            contents:
              - inspect/01_metrics.ipynb
              - inspect/03_class_diagnostics.ipynb
              - inspect/06_markers.ipynb
              - inspect/07_embedding.ipynb
              - inspect/08_stability.ipynb
              - inspect/09_confidence.ipynb
              - inspect/10_metadata.ipynb
              - inspect/11_users_columns.ipynb
              - inspect/13_monitoring.ipynb
          - section: The tree
            contents: "tree/*.ipynb"
          - section: Plots and explorers
            contents:
              - plot/01_drawing.ipynb
              - plot/02_maps.ipynb
              - plot/03_marker_pictures.ipynb
              - plot/04_resolution_pictures.ipynb
              - plot/05_tree_pictures.ipynb
              - plot/07_widget.ipynb
              - plot/08_steering.ipynb
              - plot/09_explorers.ipynb
              - plot/10___main__.ipynb
              - plot/11_reasons.ipynb
              - plot/12_report_page.ipynb
