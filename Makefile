PYTHON ?= python3
BIN := .venv/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
# `.ci/run` puts the RTSP server here.
export PATH := $(PATH)$(if $(wildcard .tools/rtsp),:$(CURDIR)/.tools/rtsp/bin)
# The tests start hundreds of processes, and without bytecode each would compile the project.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-windows lint bench

demo: .venv/installed
	$(BIN)/rig demo

test: .venv/installed-dev
	$(BIN)/pytest -n 2

test-windows: .venv/pyvenv.cfg
	PYTHON=$(BIN)/python .ci/wine -m pytest -n 2 $(ONLY)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/installed-dev
	$(BIN)/python -m benchmarks $(ONLY)

.venv/pyvenv.cfg:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | .venv/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml | .venv/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ .venv/installed
