project('gst-plugin-tessera', version: '0.1.0', license: 'MPL-2.0', meson_version: '>= 0.61')

cargo = find_program('cargo', version: '>= 1.92')
libraries = [
  'gstreamer-1.0', 'gstreamer-app-1.0', 'gstreamer-base-1.0', 'gstreamer-rtp-1.0',
  'gstreamer-video-1.0',
]
foreach name : libraries
  dependency(name, version: '>= 1.20', method: 'pkg-config')
endforeach

manifest = files('Cargo.toml')
target_dir = meson.current_build_dir() / 'target'
plugin_dir = get_option('prefix') / get_option('libdir') / 'gstreamer-1.0'
suffix = host_machine.system() == 'darwin' ? 'dylib' : 'so'

library = suffix == 'so' ? 'libtessera.so.0' : 'libtessera.dylib'

# The command takes the player in, so that comes first. It is built in the source's player/dist.
player = []
if get_option('player')
  player = custom_target(
    'player',
    output: ['tessera-player.js', 'index.html', 'drop.js'],
    command: [find_program('scripts/player'), '@OUTDIR@'],
    env: {'CARGO_TARGET_DIR': target_dir},
    build_always_stale: true,
    console: true,
    install: true,
    install_dir: get_option('datadir') / 'tessera/player',
  )
endif

# Cargo knows best whether anything has changed, so it is always asked.
built = custom_target(
  'cargo',
  output: ['libgsttessera.' + suffix, 'tessera', library],
  command: [find_program('scripts/meson-cargo'), cargo, manifest, target_dir, '@OUTPUT@'],
  depends: player,
  build_always_stale: true,
  console: true,
  install: true,
  install_dir: [plugin_dir, get_option('bindir'), get_option('libdir')],
)
plugin = built[0]

if suffix == 'so'
  install_symlink('libtessera.so', pointing_to: library, install_dir: get_option('libdir'))
endif
install_headers('capi/include/tessera.h')
configure_file(
  input: 'capi/tessera.pc.in',
  output: 'tessera.pc',
  configuration: {
    'prefix': get_option('prefix'),
    'libdir': get_option('prefix') / get_option('libdir'),
    'includedir': get_option('prefix') / get_option('includedir'),
    'version': meson.project_version(),
  },
  install_dir: get_option('libdir') / 'pkgconfig',
)

data_dir = get_option('datadir')
printed_by_the_command = {
  'tessera.1': [['manual'], get_option('mandir') / 'man1'],
  'tessera.bash': [['completions', 'bash'], data_dir / 'bash-completion/completions'],
  'tessera.fish': [['completions', 'fish'], data_dir / 'fish/vendor_completions.d'],
  '_tessera': [['completions', 'zsh'], data_dir / 'zsh/site-functions'],
}
foreach name, how : printed_by_the_command
  custom_target(
    name,
    output: name,
    # Meson would look for the command itself before it is built.
    command: [find_program('env'), built[1].full_path()] + how[0],
    depends: built,
    capture: true,
    install: true,
    install_dir: how[1],
  )
endforeach

summary('plugin directory', plugin_dir)
searched_dir = dependency('gstreamer-1.0').get_variable(pkgconfig: 'pluginsdir')
if plugin_dir != searched_dir
  warning('GStreamer looks for plugins in', searched_dir,
    'and will need GST_PLUGIN_PATH=' + plugin_dir)
endif

launch = find_program('gst-launch-1.0', required: false, disabler: true)
test(
  'pipeline',
  launch,
  args: [
    '--gst-plugin-load=' + plugin.full_path(),
    'videotestsrc', 'num-buffers=30', '!', 'tesseraenc', '!', 'tesseraparse', '!',
    'rtptesserapay', '!', 'rtptesseradepay', '!', 'tesseradec', '!', 'fakesink',
  ],
  env: {'GST_REGISTRY': meson.current_build_dir() / 'registry.bin'},
  depends: built,
  timeout: 120,
)
test(
  'cargo',
  cargo,
  args: ['test', '--workspace', '--locked', '--manifest-path', manifest,
    '--target-dir', target_dir],
  # It needs what `scripts/setup test` installs; `meson test --no-suite full` leaves it out.
  suite: 'full',
  timeout: 1800,
)
