SHELL := bash
.SHELLFLAGS := -euo pipefail -c
.ONESHELL:
.SILENT:
.PHONY: build client web demo demo-evm demo-web testnet test test-web test-long fuzz lint contracts dist try-dist try-install bench weights

CARGO_FLAGS := --release --locked --workspace
ON_EVM = $(findstring --evm,$(ARGS))
RELEASE_1 := 18df398
ARCHIVE = zkams-$(shell sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)-$(shell uname -m)-$(shell uname -s | tr A-Z a-z)

# Both binaries, in bin/.
build:
	scripts/setup build
	source scripts/env
	cargo build $(CARGO_FLAGS) --bins
	mkdir -p bin
	install "$$CARGO_TARGET_DIR"/release/zkams{,-node} bin/

# The command alone, in bin/, which needs none of the Polkadot SDK. Once the node is built, the command
# shares its dependencies.
client:
	source scripts/env
	[[ ! -e $$CARGO_TARGET_DIR/release/zkams-node ]] || exec $(MAKE) --no-print-directory build
	scripts/setup client
	cargo build --release --locked --no-default-features --bin zkams
	install -D "$$CARGO_TARGET_DIR/release/zkams" bin/zkams

# The wallet page, in web/wallet/dist.
web:
	scripts/build-web

# Without npm, the demo fetches its proving key by itself.
demo: $(if $(ON_EVM),client,build)
	! command -v npm >/dev/null || scripts/setup artifacts
	bin/zkams demo $(ARGS)

demo-evm:
	scripts/setup geth
	$(MAKE) --no-print-directory demo ARGS="--evm $(ARGS)"

demo-web: $(if $(ON_EVM),client,build) web
	scripts/setup artifacts $(if $(ON_EVM),geth)
	source scripts/env
	exec node --import tsx web/demo/main.ts $(ARGS)

testnet: build
	scripts/setup kubo
	exec scripts/testnet

# With ARGS, only the Rust tests that they choose. Most of them wait for blocks, so several share a core.
test:
	scripts/setup build geth kubo node clock artifacts postgres
	source scripts/env
	npm run --silent contracts -- --check
	export RUST_TEST_THREADS=$${RUST_TEST_THREADS:-$$((4 * $$(nproc)))}
	cargo test $(CARGO_FLAGS) --no-fail-fast $(ARGS)
	$(if $(ARGS),,$(MAKE) --no-print-directory test-web)

test-web: build web
	scripts/setup geth artifacts chromium postgres
	source scripts/env
	npm run --silent test:web

# The tests that take minutes: a whole ceremony, an upgrade from release 1, and another processor.
test-long:
	scripts/setup build geth kubo node artifacts
	source scripts/env
	export ZKAMS_RELEASE1=$${ZKAMS_RELEASE1:-$$(scripts/build-release $(RELEASE_1))}
	cargo test $(CARGO_FLAGS) --no-fail-fast --tests long_ -- --ignored --test-threads 1
	scripts/test-arm

# ARGS is the seconds for each target, and then the targets, if not all.
fuzz:
	scripts/fuzz $(ARGS)

# The page's types include those of its Wasm module, so that is built first.
lint: web
	scripts/setup build lint
	source scripts/env
	cargo fmt --all --check
	npm run --silent lint
	scripts/build-web --lint
	SKIP_WASM_BUILD=1 LINT_DOCS=$$CARGO_TARGET_DIR/lint-docs RUSTC_WORKSPACE_WRAPPER=$(CURDIR)/scripts/lint-crate \
	  cargo build $(CARGO_FLAGS) --all-targets

# The artifacts that ship with the EVM bridge.
contracts:
	scripts/setup node
	npm run --silent contracts

# A release archive, in dist/.
dist: build web
	rm -rf dist/$(ARCHIVE)
	mkdir -p dist/$(ARCHIVE)
	cp -r bin/zkams bin/zkams-node README.md CONTRIBUTING.md SECURITY.md LICENSE docs dist/$(ARCHIVE)
	cp -r web/wallet/dist dist/$(ARCHIVE)/wallet
	cp evm-bridge/artifacts/stock/NOTICE dist/$(ARCHIVE)
	cp -r --parents tests/vectors dist/$(ARCHIVE)
	strip dist/$(ARCHIVE)/zkams{,-node}
	tar -C dist -czf dist/$(ARCHIVE).tar.gz $(ARCHIVE)
	rm -r dist/$(ARCHIVE)
	echo dist/$(ARCHIVE).tar.gz

try-dist: dist
	folder=$$(mktemp -d)
	trap 'rm -rf "$$folder"' EXIT
	tar -C "$$folder" -xzf dist/$(ARCHIVE).tar.gz
	scripts/try-binaries "$$folder/$(ARCHIVE)"

# `cargo install` of the last commit, from cold. BUILD=folder keeps the build: on a new machine, name
# the build cache, and the other targets find their dependencies compiled.
try-install:
	scripts/setup build
	source scripts/env
	folder=$$(mktemp -d)
	trap 'rm -rf "$$folder"' EXIT
	git clone --quiet . "$$folder/clone"
	(cd "$$folder" && CARGO_TARGET_DIR=$(or $(abspath $(BUILD)),$$folder/target) cargo install --locked --git "file://$$folder/clone" --root "$$folder")
	scripts/try-binaries "$$folder/bin"

# Rewrites the figures in docs/. FULL=1 takes every size, and ONLY=rings,gas takes those sections alone.
# AGAINST=COMMIT runs that commit and this one in turn, and nothing else unless ONLY names it.
bench:
	scripts/setup build geth node artifacts postgres
	source scripts/env
	if [[ -n $${AGAINST:-} ]]; then
	  ZKAMS_AGAINST=$$(scripts/build-release "$$AGAINST" --bench)
	  export ZKAMS_AGAINST ONLY=against$${ONLY:+,$$ONLY}
	  cargo build $(CARGO_FLAGS) --example probe
	fi
	cargo bench $(filter-out --release,$(CARGO_FLAGS)) --profile release --bench paper
	if [[ ,$${ONLY:-web}, == *,web,* ]]; then
	  $(MAKE) --no-print-directory build web
	  scripts/setup chromium
	  npm run --silent bench:web
	fi

# Rewrites runtime/src/weights/ from the pallets' benchmarks. ARGS names the pallets, if not all.
weights:
	scripts/setup build lint
	source scripts/env
	cargo build $(CARGO_FLAGS) --example weigh --features zkams-weigh/blobs
	"$$CARGO_TARGET_DIR"/release/examples/weigh $(ARGS)
	cargo fmt --package zkams-runtime
