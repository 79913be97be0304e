# Shared by the scripts in this folder.
export PIP_DISABLE_PIP_VERSION_CHECK=1
export UV_SYSTEM_CERTS=1 # uv then trusts the certificates that the rest of the machine does

apt_install() {
  local sudo=""
  [ "$(id -u)" = 0 ] || sudo=sudo
  $sudo apt-get update -qq
  $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@" >/dev/null
}

# These tests run again wherever the packages have other versions.
lean_on_packages=(
  tests/test_{analysis,figures,misreads,reading,statistical_files}.py
  tests/dashboard/test_two_trees.py
  tests/test_storage.py::test_a_saved_tree_opens_whole
  tests/test_storage.py::test_a_loaded_fit_refits_though_categorical_names_an_unused_column
)
