# The hooks call the Makefile, so they are the same checks and versions as in .ci/run.
repos:
  - repo: local
    hooks:
      - id: lint
        name: ruff, mypy and the import rule
        entry: make lint
        language: system
        pass_filenames: false
        files: \.py$|^pyproject\.toml$
      - id: quick
        name: quick tests
        entry: make quick
        language: system
        pass_filenames: false
        types: [python]
