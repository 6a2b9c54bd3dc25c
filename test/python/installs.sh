#!/usr/bin/env bash
# Installs the last commit by each of pip's routes, into a clean virtual environment, and uses it.
# usage: installs.sh [folder] [wheel] [git]
set -euo pipefail
checkout=$(cd "$(dirname "$0")/../.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
git clone -q "$checkout" source
(($#)) || set -- folder wheel git

# By default `build` makes the sdist, and then the wheel from that.
make_wheel() {
    python3 -m venv builder
    builder/bin/pip install -q build
    builder/bin/python -m build --outdir dist source >build.log 2>&1 || { cat build.log && exit 1; }
}

for route in "$@"; do
    case $route in
    folder) what=./source ;;
    wheel) make_wheel; what=$(echo dist/*.whl) ;;
    git) what=git+file://$work/source ;;
    *) echo "there is no route '$route'; give folder, wheel or git" >&2 && exit 2 ;;
    esac
    python3 -m venv "$route"
    "$route/bin/pip" install -q --no-compile "$what"
    "$route/bin/python" -I - <<'END'
from importlib.metadata import files, version

import hvopt
from scipy.optimize import rosen, rosen_der, rosen_hess_prod

assert hvopt.__version__ == version("hvopt")
folders = {file.parts[0] for file in files("hvopt")}
assert folders == {"hvopt", f"hvopt-{hvopt.__version__}.dist-info"}, folders
result = hvopt.minimize(rosen, [-1.2, 1], jac=rosen_der, hessp=rosen_hess_prod)
assert result.success and abs(result.x - 1).max() < 1e-5
model = hvopt.LogisticRegression().fit([[0], [1], [3], [4]], ["low", "low", "high", "high"])
assert model.predict([[1.9], [2.1]]).tolist() == ["low", "high"]
END
    echo "$route: installed, minimised and fitted"
done
