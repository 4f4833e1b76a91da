# Needs Python 3.11 or later. Each target does its own set-up, in .venv.
PYTHON ?= $(shell for name in python3.11 python3; do $$name -V >/dev/null 2>&1 && echo $$name && break; done)
WORKERS ?= 3
BIN := $(CURDIR)/.venv/bin
export PATH := $(BIN):$(PATH)

.PHONY: help demo test lint bench faults soak image

help:
	@sed -n 's/^\([a-z]*\):.*## /make \1\t/p' Makefile

demo: .venv/installed ## watch a simulated plant at http://127.0.0.1:8070
	@exec "$(BIN)/pumpwarden" demo $(ARGS)

test: .venv/installed-dev ## run the tests, against real servers where they can be installed
	@bash .ci/install-servers
	@"$(BIN)/python" -m compileall -q service  # once, and not in each process that a test starts
	"$(BIN)/pytest" -n $(WORKERS) --dist loadfile $(ARGS)

lint: .venv/installed-dev ## check style, types, layers and the deployment files
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/mypy"
	"$(BIN)/mypy" --platform win32 --cache-dir .mypy_cache/win32
	"$(BIN)/lint-imports"
	"$(BIN)/hadolint" Dockerfile
	"$(BIN)/check-jsonschema" --builtin-schema vendor.compose-spec compose.yaml
	bash deploy/check-unit.sh

bench: .venv/installed-dev ## measure speed and memory
	@bash .ci/install-servers
	"$(BIN)/python" -m benchmarks.run $(ARGS)

faults: .venv/installed-dev ## kill the daemon and its servers under load, and count what is lost
	@bash .ci/install-servers
	"$(BIN)/python" -m benchmarks.faults $(ARGS)

soak: .venv/installed-dev ## feed the daemon 60 days in a quarter of an hour, and check that it does not grow
	@bash .ci/install-servers
	"$(BIN)/python" -m benchmarks.soak $(ARGS)

image: ## build the container image with buildah and run the demo in it (as root)
	bash deploy/image.sh

.venv/bin/pip:
	@"$(PYTHON)" -c 'import sys; sys.exit(sys.version_info < (3, 11))' \
		|| { echo "Python 3.11 or later is needed; name one with: make PYTHON=..." >&2; exit 1; }
	"$(PYTHON)" -m venv .venv

.venv/installed: pyproject.toml | .venv/bin/pip
	@echo "Installing pumpwarden in .venv; this takes a minute or so."
	@"$(BIN)/python" -m pip install --quiet --editable .
	@touch $@

.venv/installed-dev: pyproject.toml | .venv/bin/pip
	@echo "Installing pumpwarden and its test tools in .venv; this takes a few minutes."
	@"$(BIN)/python" -m pip install --quiet --editable '.[dev]'
	@touch $@ .venv/installed
