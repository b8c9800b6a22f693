name: test
on: [push, pull_request]
permissions:
  contents: read
jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - name: Set up the course and a browser
        shell: bash
        run: |
          python run.py test --version
          "$(ls .venv/bin/python .venv/Scripts/python.exe 2>/dev/null || true)" -m playwright install --with-deps chromium
      - name: Let the grading sandbox work, as docs/grader.md describes
        if: runner.os == 'Linux'
        run: |
          sudo apt-get install -y bubblewrap apparmor-profiles
          sudo cp /usr/share/apparmor/extra-profiles/bwrap-userns-restrict /etc/apparmor.d/
          sudo apparmor_parser -r /etc/apparmor.d/bwrap-userns-restrict
          echo "LABKIT_NEEDS_SANDBOX=1" >> "$GITHUB_ENV"
      - run: python run.py test
