site_name: Swarmscope
site_description: Find, correct, model and group the moving elements of a swarm on video
site_dir: build/site
use_directory_urls: false  # so that the built pages also open straight from disk
exclude_docs: scripts/

theme:
  name: material
  font: false
  features: [navigation.sections, navigation.footer, search.highlight, content.code.copy]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
      primary: blue grey
    - media: "(prefers-color-scheme: dark)"
      scheme: slate
      primary: blue grey

markdown_extensions:
  - tables
  - toc:
      permalink: true
  - pymdownx.highlight
  - pymdownx.superfences:
      custom_fences:
        - name: mermaid
          class: mermaid
          format: !!python/name:pymdownx.superfences.fence_code_format

validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn

nav:
  - Home: index.md
  - Installing: install.md
  - Tutorial: tutorial.md
  - Tasks:
      - Fish in a tank: tasks/tank.md
      - A long recording of a school: tasks/school.md
      - Label a behaviour: tasks/behaviour.md
      - Cells that divide: tasks/cells.md
      - A plate of wells: tasks/plate.md
      - Hard footage: tasks/hard-footage.md
      - Comparing conditions: tasks/conditions.md
  - Gallery of figures: gallery.md
  - Guide:
      - The window: window.md
      - Panels: panels.md
      - Teaching and checking: teaching.md
      - Review and editing: editing.md
      - The floor: floor.md
      - Arenas and zones: arenas.md
      - Groups and measures: analyses.md
      - Your own behaviours: behaviours.md
      - Posture and beat: posture.md
      - Who reacts to whom: prediction.md
      - Synthesis: synthesis.md
      - Studies: studies.md
      - Figures and video: figures.md
  - Method:
      - Segmentation: foreground.md
      - Tracking: tracking.md
      - Who is who: identities.md
      - The motion model: model.md
  - Reference:
      - Footage: footage.md
      - Data in and out: exchange.md
      - Settings: settings.md
      - Command line: command-line.md
      - Python: python.md
  - Measurements:
      - Overview: measurements.md
      - measurements/teaching-window.md
      - measurements/tracking.md
      - measurements/corrections.md
      - measurements/behaviours.md
      - measurements/model.md
      - measurements/studies.md
      - measurements/storage.md
  - Project:
      - Citing and contributing: contributing.md
      - Adding a segmenter: segmenters.md
      - Architecture: architecture.md
      - The project file: project-format.md
