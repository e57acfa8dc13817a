# Sourced by scripts/test and scripts/try, in bash. Each function installs only what is missing, and says so.

CHECKOUT=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

# What the program needs to clone, build a source package, push, and keep a local archive. "a|b" is content with either.
PROGRAM_PACKAGES=(apt bzip2 curl devscripts dpkg-dev 'dput|dput-ng' gnupg gpgv lbzip2 patch reprepro util-linux xz-utils)

die() {
  printf '%s: %s\n' "$0" "$*" >&2
  exit 1
}

as_root() {
  if ((EUID == 0)); then "$@"; else sudo "$@"; fi
}

install_debian_packages() {
  command -v dpkg-query >/dev/null || die 'this needs Debian, Ubuntu or another system with dpkg and apt'
  local -A installed
  local status name wanted missing=()
  while read -r status name; do
    if [[ $status == installed ]]; then installed[$name]=1; fi
  done < <(dpkg-query --show --showformat '${db:Status-Status} ${Package}\n')
  for wanted; do
    for name in ${wanted//|/ }; do
      if [[ ${installed[$name]-} ]]; then continue 2; fi
    done
    missing+=("${wanted%%|*}")
  done
  ((${#missing[@]})) || return 0

  ((EUID == 0)) || command -v sudo >/dev/null || die "there is no sudo; as root, run: apt-get install ${missing[*]}"
  echo "Installing Debian packages: ${missing[*]}"
  local apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=300)
  # One broken source among several need not stop the installation.
  as_root "${apt[@]}" update || echo 'apt-get update failed; trying with the lists that apt has' >&2
  as_root "${apt[@]}" install --yes --no-install-recommends --no-remove "${missing[@]}" >/dev/null ||
    die "could not install the packages; try: sudo apt-get install ${missing[*]}"
}

# npm records what it installed in node_modules/.package-lock.json. Optional packages are those of other platforms.
node_modules_are_current() {
  node -e '
    const packages = (path) => JSON.parse(fs.readFileSync(path)).packages;
    const installed = packages("node_modules/.package-lock.json");
    const isCurrent = ([path, { version, optional }]) =>
      installed[path] ? installed[path].version === version && fs.existsSync(path) : optional || path === "";
    process.exit(Object.entries(packages("package-lock.json")).every(isCurrent) ? 0 : 1);
  ' 2>/dev/null
}

install_node_modules() (
  cd "$CHECKOUT"
  command -v node >/dev/null || die 'this needs Node.js 20 or later'
  node_modules_are_current && return
  command -v npm >/dev/null || install_debian_packages npm
  echo 'Installing npm packages: npm ci'
  # Whatever needs the program builds it.
  npm ci --include=dev --ignore-scripts --loglevel=error
)
