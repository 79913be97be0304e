"""The dashboard's entry point: `streamlit run app.py`, or the `rdexplore` command."""

from rdexplore.dashboard.shell import run_app

run_app()
