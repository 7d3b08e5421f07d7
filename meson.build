project('gst-plugin-tessera', version: '0.1.0', license: 'MPL-2.0', meson_version: '>= 0.61')

cargo = find_program('cargo', version: '>= 1.92')
libraries = ['gstreamer-1.0', 'gstreamer-base-1.0', 'gstreamer-rtp-1.0', 'gstreamer-video-1.0']
foreach library : libraries
  dependency(library, version: '>= 1.20', method: 'pkg-config')
endforeach

manifest = files('Cargo.toml')
target_dir = meson.current_build_dir() / 'target'
plugin_dir = get_option('prefix') / get_option('libdir') / 'gstreamer-1.0'
suffix = host_machine.system() == 'darwin' ? 'dylib' : 'so'

# Cargo knows best whether anything has changed, so it is always asked.
plugin = custom_target(
  'plugin',
  output: 'libgsttessera.' + suffix,
  command: [find_program('scripts/meson-cargo'), cargo, manifest, target_dir, '@OUTPUT@'],
  build_always_stale: true,
  console: true,
  install: true,
  install_dir: plugin_dir,
)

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
  depends: plugin,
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
