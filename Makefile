PYTHON ?= python3
BIN := .venv/bin
VM := tests/support/alsa-vm --timeout 3600
PYTEST := $(BIN)/python -m pytest
APART := alsa or systemd or pipewire or ardour or browser or thorough or windows
LONG := long or jack

.PHONY: demo install test-arm test test-long test-thorough mutants lint test-browser test-windows test-pipewire test-ardour test-alsa test-systemd test-installing test-box wheel service bench bench-simulated bench-jack bench-web bench-live

demo: .venv/has-base
	@$(BIN)/subclockd demo

# FILE=live.toml reaches the script through the environment, so that any name stays text.
install:
	@sh systemd/install.sh

test: .venv/has-test
	$(PYTEST) --numprocesses auto --dist worksteal -m 'not ($(APART) or $(LONG))' $(ARGS)

test-long: .venv/has-test
	$(PYTEST) --numprocesses auto --dist worksteal -m '($(LONG)) and not ($(APART))' $(ARGS)

test-thorough: .venv/has-test
	$(PYTEST) --numprocesses auto --dist worksteal -m thorough $(ARGS)

mutants: .venv/has-test
	$(PYTEST) -p tests.support.mutants -qs -m 'not ($(APART) or jack)' --ignore tests/daemon --ignore tests/live

test-browser: .venv/has-test
	$(PYTEST) -m 'browser and not thorough' --no-skips tests/web $(ARGS)

test-pipewire: .venv/has-test
	$(PYTEST) -m pipewire --no-skips tests/live $(ARGS)

test-ardour: .venv/has-test
	$(PYTEST) -m ardour --no-skips -s tests/live $(ARGS)

lint: .venv/has-test .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	npx --yes @biomejs/biome@2.6.11 ci --config-path .ci/biome.json subclockd/web/page
	mkdir -p build
	$(BIN)/python .ci/page_types.py >build/page.d.ts
	npx --yes --package typescript@5.9.3 tsc --project .ci/tsconfig.json

# The guest cannot keep what it compiles, so it is compiled here first.
test-alsa: .venv/has-test
	$(BIN)/python -m compileall -q subclockd tests
	$(VM) $(PYTEST) -m alsa --no-skips --color=no tests/live $(ARGS)

test-systemd: .venv/has-test service
	$(VM) --systemd $(PYTEST) -m 'systemd and not installing' --no-skips --color=no tests/live $(ARGS)

test-installing: .venv/has-test service
	$(VM) --systemd $(PYTEST) -m installing --no-skips --color=no tests/live/test_systemd.py $(ARGS)

test-box: .venv/has-test service build/released/ready
	rm -rf build/wheels
	build/service/bin/pip wheel --quiet --wheel-dir build/wheels hatchling '.[link,measure,plot,web]'
	$(VM) --systemd $(PYTEST) --no-skips --color=no tests/live/test_box.py $(ARGS)

test-arm:
	tests/support/arm-vm

wheel: .venv/has-base
	rm -rf dist
	$(BIN)/pip wheel --quiet --no-deps --wheel-dir dist .

# The wheel under the system's own Python, as the service guide installs it.
service: wheel
	/usr/bin/python3 -m venv --clear build/service
	build/service/bin/pip install --quiet "$$(ls dist/*.whl)[link,web]"

bench: bench-simulated bench-jack bench-web bench-live
	$(BIN)/python -m bench.report build/bench

bench-simulated: .venv/has-test
	$(BIN)/python -m bench.tracker build/bench
	$(BIN)/python -m bench.tempo build/bench
	$(BIN)/python -m bench.masters build/bench
	$(BIN)/python -m bench.mixes build/bench
	$(BIN)/python -m bench.cable build/bench
	$(BIN)/python -m bench.measure build/bench
	$(BIN)/python -m bench.files build/bench
	$(BIN)/python -m bench.cost build/bench
	$(BIN)/python -m bench.feel build/bench
	$(BIN)/python -m bench.limits build/bench
	$(BIN)/python -m bench.moving build/bench
	$(BIN)/python -m bench.stage build/bench
	$(BIN)/python -m bench.soak build/bench

bench-jack: .venv/has-test
	$(BIN)/python -m bench.jack build/bench
	$(BIN)/python -m bench.pipewire build/bench

bench-web: .venv/has-test
	$(BIN)/python -m bench.web build/bench

bench-live: .venv/has-test build/peers/ready
	$(BIN)/python -m compileall -q subclockd tests bench
	$(VM) --out build/bench $(BIN)/python -m bench.dearest build/bench
	$(VM) --out build/bench $(BIN)/python -m bench.large_set build/bench
	$(VM) --out build/bench $(BIN)/python -m bench.live build/bench $(ARGS)

# The last release, to upgrade from.
build/released/ready:
	mkdir -p build/released/source
	git archive 07bc9fd | tar -x -C build/released/source
	/usr/bin/python3 -m venv build/released/program
	build/released/program/bin/pip install --quiet './build/released/source[web]'
	touch $@

# Apart from the project, because one of them is under the AGPL.
build/peers/ready:
	$(PYTHON) -m venv build/peers
	build/peers/bin/pip install --quiet subsequence==0.7.2 isobar==0.2.1
	touch $@

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/has-base: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	@touch $@

.venv/has-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[$*]'
	@touch $@

# Wine, and all that it starts, has no network but loopback.
test-windows: .venv/has-test
	test -e build/windows/ready || tests/support/make-windows
	unshare -n sh -c 'ip link set lo up && $(PYTEST) -m windows --no-skips tests/live $(ARGS)'
