# Sourced by scripts/try and the benchmark, in bash, to get source packages through this machine's own apt mirror.
# Set apt_state to a scratch directory, call have_mirror, and then private_apt.

# Prints a deb-src line for each suite that apt is set up to take from the system's own distribution.
mirror_sources() {
  local codename
  codename=$(sed -n 's/^VERSION_CODENAME=//p' /etc/os-release | tr -d '"')
  apt-get indextargets --no-release-info --format '$(REPO_URI) $(RELEASE) $(COMPONENT)' |
    awk -v release="^($codename|stable|testing|unstable|sid)(-updates)?\$" '$2 ~ release && !seen[$0]++ { print "deb-src", $0 }'
}

# An apt state of its own needs neither root nor deb-src lines in the machine's sources.
private_apt() {
  local keys=$apt_state/keys
  apt-get -o Dir::Etc::sourcelist="$apt_state/sources.list" -o Dir::Etc::sourceparts=- -o Dir::Etc::trustedparts="$keys" \
    -o Dir::State::lists="$apt_state/lists" -o Dir::Cache="$apt_state/cache" -o APT::Sandbox::User=root \
    -o Acquire::Retries=0 -o Acquire::http::Timeout=20 "$@"
}

have_mirror() {
  mkdir -p "$apt_state"/{lists/partial,cache/archives/partial,keys}
  mirror_sources >"$apt_state/sources.list" && [[ -s $apt_state/sources.list ]] || return
  local key
  for key in /etc/apt/trusted.gpg.d/* /usr/share/keyrings/{debian,ubuntu}-archive-keyring.gpg; do
    if [[ -f $key ]]; then cp "$key" "$apt_state/keys/"; fi
  done
  private_apt -qq update 2>"$apt_state/update.log" || true
  [[ $(private_apt indextargets --format '$(FILENAME)' 'Created-By: Sources') ]]
}
