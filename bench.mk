# The benchmarks of docs/performance.md. ARGS selects rows and repeats; try ARGS=--help.

.PHONY: bench bench-peers bench-means bench-meter

bench: bench-meter
	@.cache/meter $(ARGS)

bench-peers: bench-meter .cache/peers/installed
	@.cache/peers/bin/python -B bench/peers/compare.py $(ARGS)

bench-means: build .cache/peers/installed
	$(BUILD) -o .cache/means ./bench/means
	@OPENBLAS_NUM_THREADS=1 .cache/peers/bin/python -B bench/peers/means.py $(ARGS)

bench-meter: build
	$(BUILD) -o .cache/meter ./bench/meter

.cache/peers/installed: bench/peers/requirements.txt
	python3 -m venv --clear .cache/peers
	.cache/peers/bin/pip install --quiet --requirement $<
	touch $@
