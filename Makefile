# CHAPTER=03 limits book, refresh and check to one chapter.
PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.installed

.PHONY: book test check refresh lint lab clips

book: $(READY)
	$(BIN)/python -m book.tools build $(CHAPTER)

# Building the book is what executes every notebook with papermill.
test: book
	$(BIN)/pytest --nbval -n 2 --dist loadfile tests notebooks

check refresh: $(READY)
	$(BIN)/python -m book.tools $@ $(CHAPTER)

lint: $(READY)
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy

lab: $(READY)
	$(BIN)/jupyter lab notebooks

clips: $(READY)
	$(BIN)/fram fetch

$(READY): requirements.txt pyproject.toml
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint requirements.txt --editable ".[book,test]"
	touch $@
