"""The commands and their flags. Values stay text here: `config` checks them, wherever they come from."""

import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

COMMANDS = (
    "serve",
    "devices",
    "analyse",
    "analyze",
    "play",
    "hub",
    "open",
    "import",
    "report",
    "room",
    "compile",
    "service",
)

_HELP = """A real-time audio spectrum analyser, with a page in the browser and an API.

With no command it serves, and takes the flags that `hertzfall serve --help` lists:

\b
  hertzfall                          watch the microphone
  hertzfall --source demo            watch a synthetic scene
  hertzfall analyse song.flac        summarise a file
  hertzfall open memo.m4a            look at it and listen, in the browser
  hertzfall import card --source x   put recordings into the history
  hertzfall report last-night        write up the night; or with no word, the week
  hertzfall room                     measure a room or a loudspeaker with a sweep
  hertzfall service install          leave it running, from boot
  hertzfall --port 9000 --fft-size 16384 --config hertzfall.toml
"""
_SERVE_EPILOG = """\b
SPEC is [NAME=]SOURCE, where SOURCE is one of:
  mic, mic:USB, mic:2      the default input, by part of its name, by index
  mic:USB,channel=1        one of its channels alone
  demo                     a synthetic scene
  tone:997@-6,3000@-40     tones, as Hz@dBFS
  noise:white@-20, noise:pink, sweep:20-20000
  tone:50+noise:pink       test signals added together
  tone:440/tone:880        one on each channel
  song.flac                an audio or video file, played in real time
  -                        WAV on stdin, or bare samples with --raw
  push                     wait for a browser or a script to send samples
  rtsp://…, http(s)://…    a network stream, HLS, or a radio station's playlist
  udp://…, rtp://…         a stream sent to a port, such as udp://0.0.0.0:5004; also srt://…

Each flag is also HERTZFALL_NAME in the environment, and a key in the TOML file."""

app = typer.Typer(
    help=_HELP,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)


def _flag(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, show_default=False)


Text = str | None
Texts = list[str] | None
ConfigFile = Annotated[Text, _flag("FILE", "A TOML file of settings.", "--config")]
SampleRate = Annotated[Text, _flag("HZ", "For devices, test signals and --raw. [default: the source's own]")]
Channels = Annotated[Text, _flag("N", "For devices, test signals and --raw. [default: up to 2]", "--channels")]
Raw = Annotated[Text, _flag("ENCODING", "Read files and stdin as bare samples: s16le, s24le, f32le…")]
Track = Annotated[Text, _flag("N", "Which of a file's or a stream's audio tracks, from 1. [default: the main one]")]
FftSize = Annotated[Text, _flag("N", "A power of two from 32 to 1048576. [default: 4096]")]
Overlap = Annotated[Text, _flag("F", "From 0 to 0.97. [default: 0.75]")]
Window = Annotated[Text, _flag("NAME", "hann (default), rectangular, hamming, blackman-harris, flat-top or kaiser.")]
KaiserBeta = Annotated[Text, _flag("B", "The Kaiser window's shape, 0 to 40. [default: 12]")]
Scale = Annotated[Text, _flag("NAME", "power (default) or density.")]
Detrend = Annotated[Text, _flag("NAME", "none (default), mean or linear.")]
ZeroPadding = Annotated[Text, _flag("N", "So many times the bins: 1 (default), 2, 4, 8 or 16.")]
Weighting = Annotated[Text, _flag("NAME", "Of the spectrum: A, C or Z (default).")]
Prefilter = Annotated[
    Texts, _flag("[NAME=]FILTER", "highpass:HZ, lowpass:HZ, bandpass:HZ-HZ or taps:FILE.", "--prefilter")
]
Calibration = Annotated[Texts, _flag("[NAME:CH=]FILE", "A microphone's response file. Repeatable.", "--calibration")]
SplOffset = Annotated[Texts, _flag("[NAME:CH=]DB", "What turns dBFS into dB SPL. Repeatable.")]
Host = Annotated[Text, _flag("H", "The address to listen on. [default: 127.0.0.1]")]
Port = Annotated[Text, _flag("P", "0 picks a free one. [default: 8000]")]
Open = Annotated[bool | None, typer.Option(help="Open the page in the browser.")]
AllowedHosts = Annotated[Texts, _flag("NAME", "A further name by which it is reached. Repeatable.")]
AllowedOrigins = Annotated[Texts, _flag("URL", "A web site that may use the API. Repeatable.")]
LogLevel = Annotated[Text, _flag("NAME", "debug, info (default), warning or error.")]
Token = Annotated[Text, _flag("T", "Guards the API. [default: made up, beyond loopback]", "--token")]
TokenFile = Annotated[Text, _flag("FILE", "Where to keep a lasting token, which is made if the file is missing.")]
IngressPeer = Annotated[Text, _flag("IP", "A proxy that logs users in, like Home Assistant's. It needs no token.")]
ViewToken = Annotated[Text, _flag("T", "A second token, which may only view.")]
TlsCert = Annotated[Text, _flag("FILE", "Serve HTTPS with this PEM certificate chain.")]
TlsKey = Annotated[Text, _flag("FILE", "Its key.")]
MaxViewers = Annotated[Text, _flag("N", "The most open streams. [default: 2000]")]
UploadMb = Annotated[Text, _flag("N", "The largest recording that may be uploaded. [default: 20000]")]
RecordingsMb = Annotated[Text, _flag("N", "The most disk space for recordings. [default: 50000]")]
Nats = Annotated[Text, _flag("URL", "The fleet's broker; several may be parted by commas.")]
NatsCreds = Annotated[Text, _flag("FILE", "NATS credentials.")]
NatsCa = Annotated[Text, _flag("FILE", "The authority of the broker's certificate.")]
NatsCert = Annotated[Text, _flag("FILE", "A certificate and key to show the broker.")]


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"hertzfall {version('hertzfall')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit."),
    ] = False,
) -> None:
    """Only here to carry `--version`."""


@app.command(epilog=_SERVE_EPILOG)
def serve(
    context: typer.Context,
    source: Annotated[Texts, _flag("SPEC", "Repeat it for several. [default: mic, or demo if there is none]")] = None,
    host: Host = None,
    port: Port = None,
    open: Open = None,
    phone: Annotated[bool | None, typer.Option(help="Serve HTTPS on the local network, and print a QR code.")] = None,
    config: ConfigFile = None,
    sample_rate: SampleRate = None,
    channels: Channels = None,
    raw: Raw = None,
    track: Track = None,
    loop: Annotated[bool | None, typer.Option(help="Play files over and over.")] = None,
    fft_size: FftSize = None,
    overlap: Overlap = None,
    window: Window = None,
    kaiser_beta: KaiserBeta = None,
    scale: Scale = None,
    detrend: Detrend = None,
    zero_padding: ZeroPadding = None,
    weighting: Weighting = None,
    prefilter: Prefilter = None,
    calibration: Calibration = None,
    spl_offset: SplOffset = None,
    averaging: Annotated[Text, _flag("NAME", "none (default), exponential or linear.")] = None,
    average_frames: Annotated[Text, _flag("N", "The average's length. [default: 16]")] = None,
    max_hold: Annotated[bool | None, typer.Option(help="Keep the highest level in each bin.")] = None,
    data_dir: Annotated[Text, _flag("DIR", "Where to keep what is stored. [default: the user's data folder]")] = None,
    history: Annotated[bool | None, typer.Option(help="Record spectra and levels. [default: on]")] = None,
    history_days: Annotated[Text, _flag("N", "How long to keep them. [default: 30]")] = None,
    history_mb: Annotated[Text, _flag("N", "The most disk space for them. [default: 1000]")] = None,
    audio: Annotated[bool | None, typer.Option(help="Keep audio, for listening and for clips. [default: off]")] = None,
    clips_days: Annotated[Text, _flag("N", "How long to keep clips. [default: 30]")] = None,
    clips_mb: Annotated[Text, _flag("N", "The most disk space for them. [default: 500]")] = None,
    upload_mb: UploadMb = None,
    recordings_mb: RecordingsMb = None,
    scope: Annotated[Text, _flag("WHO", "Who may see the waveform: all (default), control or none.")] = None,
    report_hours: Annotated[Text, _flag("D,E,N", "When day, evening and night begin. [default: 7,19,23]")] = None,
    report_zone: Annotated[Text, _flag("NAME", "A report's time zone. [default: the machine's]")] = None,
    webhook: Annotated[Text, _flag("URL", "Where to POST alerts.")] = None,
    notify: Annotated[Texts, _flag("URL", "An Apprise address for alerts: ntfys://host/topic. Repeatable.")] = None,
    public_url: Annotated[Text, _flag("URL", "Where the page is reached, for the link in a notification.")] = None,
    mqtt: Annotated[Text, _flag("URL", "A broker for alerts and readings: mqtt://user:password@host")] = None,
    mqtt_prefix: Annotated[Text, _flag("TOPIC", "[default: hertzfall]")] = None,
    allowed_hosts: AllowedHosts = None,
    allowed_origins: AllowedOrigins = None,
    token: Token = None,
    token_file: TokenFile = None,
    view_token: ViewToken = None,
    ingress_peer: IngressPeer = None,
    tls_cert: TlsCert = None,
    tls_key: TlsKey = None,
    max_viewers: MaxViewers = None,
    nats: Nats = None,
    nats_creds: NatsCreds = None,
    nats_ca: NatsCa = None,
    nats_cert: NatsCert = None,
    node: Annotated[Text, _flag("NAME", "Its name in the fleet. [default: the machine's]")] = None,
    log_level: LogLevel = None,
) -> None:
    """Analyse live audio, and serve the page and the API."""
    from .serve import run_service

    run_service(context.params)


@app.command("open")
def open_files(
    context: typer.Context,
    paths: Annotated[list[str], typer.Argument(metavar="PATH...", help="Audio or video files, or folders of them.")],
    open: Annotated[bool, typer.Option(help="Open the page in the browser.")] = True,
    host: Host = None,
    port: Annotated[Text, _flag("P", "[default: 8000, or if that is in use, a free one]")] = None,
    spl_offset: Annotated[Texts, _flag("DB", "What turns their dBFS into dB SPL.")] = None,
    track: Track = None,
    raw: Raw = None,
    sample_rate: SampleRate = None,
    channels: Channels = None,
    data_dir: Annotated[Text, _flag("DIR", "Where uploads are kept. [default: the user's data folder]")] = None,
    upload_mb: UploadMb = None,
    recordings_mb: RecordingsMb = None,
    token: Token = None,
    view_token: ViewToken = None,
    config: ConfigFile = None,
) -> None:
    """Look at recordings and listen to them in the page. It needs no microphone, and leaves the files as they are."""
    from .serve import run_service

    run_service({name: value for name, value in context.params.items() if name != "paths"}, paths=paths)


@app.command()
def devices(
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    outputs: Annotated[bool, typer.Option("--outputs", help="List those that `play` can use instead.")] = False,
) -> None:
    """List the audio input devices."""
    from .devices import list_devices

    list_devices(as_json, "output" if outputs else "input")


@app.command("analyze", hidden=True)
@app.command()
def analyse(
    context: typer.Context,
    files: Annotated[
        list[str], typer.Argument(metavar="FILE...", help="Audio or video files, folders, addresses, or - for stdin.")
    ],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON; for several inputs, a line each.")] = False,
    png: Annotated[
        Text, _flag("OUT", "Save a spectrogram. For several inputs, give a folder or put {name} in it.")
    ] = None,
    csv: Annotated[Text, _flag("OUT", "Save the mean and the highest spectrum; - for stdout.")] = None,
    channel: Annotated[Text, _flag("C", "From 1, or mix (default).")] = None,
    track: Track = None,
    start_s: Annotated[Text, _flag("S", "Begin so far into the audio: 90, 15m or 1:30:00.", "--start")] = None,
    duration_s: Annotated[Text, _flag("S", "Stop after so many seconds of audio.", "--duration")] = None,
    join: Annotated[bool, typer.Option("--join", help="Analyse files that follow each other as one.")] = False,
    jobs: Annotated[Text, _flag("N", "Files to analyse at once. [default: by the cores and the memory]")] = None,
    peaks: Annotated[Text, _flag("N", "How many to list. [default: 10]")] = None,
    fraction: Annotated[Text, _flag("N", "Bands to an octave: 1, 2, 3 (default), 6, 12 or 24.")] = None,
    reference: Annotated[Text, _flag("C", "Measure the transfer function from this channel to --channel.")] = None,
    axis: Annotated[Text, _flag("NAME", "The spectrogram's: log (default), linear or mel.")] = None,
    resolution: Annotated[Text, _flag("NAME", "The spectrogram's: multi (default) or fixed.")] = None,
    reassign: Annotated[bool | None, typer.Option(help="Draw the spectrogram's tones and clicks as hairlines.")] = None,
    config: Annotated[Text, _flag("FILE", "A TOML file of settings, and of rules to try on it.", "--config")] = None,
    data_dir: Annotated[Text, _flag("DIR", "Where the rules' baselines are. [default: the user's data folder]")] = None,
    raw: Raw = None,
    sample_rate: SampleRate = None,
    channels: Channels = None,
    fft_size: FftSize = None,
    overlap: Overlap = None,
    window: Window = None,
    kaiser_beta: KaiserBeta = None,
    scale: Scale = None,
    detrend: Detrend = None,
    zero_padding: ZeroPadding = None,
    weighting: Weighting = None,
    prefilter: Prefilter = None,
    calibration: Calibration = None,
    spl_offset: SplOffset = None,
) -> None:
    """Analyse whole files, pipes or addresses at full speed."""
    from .analyse import analyse_inputs

    raise typer.Exit(analyse_inputs(files, as_json, png, csv, context.params))


@app.command()
def play(
    spec: Annotated[str, typer.Argument(metavar="SPEC", help="A test signal, such as tone:1000 or noise:pink@-20.")],
    device: Annotated[str, _flag("NAME", "Part of an output's name, or its index. [default: the system's]")] = "",
    duration: Annotated[float | None, _flag("S", "Stop after so many seconds.")] = None,
) -> None:
    """Play a test signal, at -30 dBFS unless it states a level."""
    from .play import play_signal

    play_signal(spec, device, duration)


@app.command()
def hub(
    context: typer.Context,
    config: ConfigFile = None,
    token: Token = None,
    token_file: TokenFile = None,
    view_token: ViewToken = None,
    ingress_peer: IngressPeer = None,
    tls_cert: TlsCert = None,
    tls_key: TlsKey = None,
    max_viewers: MaxViewers = None,
    nats: Nats = None,
    nats_creds: NatsCreds = None,
    nats_ca: NatsCa = None,
    nats_cert: NatsCert = None,
    host: Host = None,
    port: Port = None,
    open: Open = None,
    allowed_hosts: AllowedHosts = None,
    allowed_origins: AllowedOrigins = None,
    log_level: LogLevel = None,
) -> None:
    """Serve the page and the API for every node of a fleet."""
    from .serve import run_service

    run_service(context.params, as_hub=True)


@app.command()
def report(
    context: typer.Context,
    span: Annotated[
        Text, typer.Argument(metavar="[last-night]", help="Instead of --start and --end.", show_default=False)
    ] = None,
    out: Annotated[
        Text, _flag("FILE", "Where to write it, or - [default: report.html; for JSON, -]", "--out", "--output", "-o")
    ] = None,
    source: Annotated[Text, _flag("NAME", "[default: the one recorded last]")] = None,
    start: Annotated[Text, _flag("TIME", "Like 2026-01-31T22:00 or -3d. [default: a week before the end]")] = None,
    end: Annotated[Text, _flag("TIME", "[default: the end of the record]")] = None,
    hours: Annotated[Text, _flag("D,E,N", "When day, evening and night begin. [default: 7,19,23]", "--hours")] = None,
    zone: Annotated[Text, _flag("NAME", "Like Europe/Berlin. [default: the machine's]", "--zone")] = None,
    format: Annotated[Text, _flag("NAME", "html (default), json, or zip: the page with its clips and its CSV.")] = None,
    exclude: Annotated[
        Texts, _flag("START/END", "Leave a span out: 23:10/23:25, or 23:10/23:25/REASON. Repeatable.")
    ] = None,
    place: Annotated[Text, _flag("TEXT", "Where it was recorded. This and the next two are remembered.")] = None,
    microphone: Annotated[Text, _flag("TEXT", "With what.")] = None,
    position: Annotated[Text, _flag("TEXT", "Where the microphone stood.")] = None,
    data_dir: Annotated[Text, _flag("DIR", "Where the history is. [default: the user's data folder]")] = None,
    config: ConfigFile = None,
) -> None:
    """Write a report from the history, whether or not the service is running."""
    from .report import write_report

    write_report(context.params)


@app.command("import")
def import_recordings(
    context: typer.Context,
    paths: Annotated[list[str], typer.Argument(metavar="PATH...", help="Audio or video files, or folders of them.")],
    source: Annotated[Text, _flag("NAME", "The name under which the history keeps them. Required.")] = None,
    at: Annotated[
        Text,
        _flag("TIME", "When the first began, like 2026-01-31T22:00; the rest follow it. [default: their own]", "--at"),
    ] = None,
    zone: Annotated[
        Text, _flag("NAME", "Of times that state none: Europe/Berlin, UTC, +01:00. [default: the machine's]", "--zone")
    ] = None,
    spl_offset: SplOffset = None,
    calibration: Calibration = None,
    data_dir: Annotated[Text, _flag("DIR", "Where the history is. [default: the user's data folder]")] = None,
    history_days: Annotated[Text, _flag("N", "The limit to warn of. [default: the service's last]")] = None,
    history_mb: Annotated[Text, _flag("N", "The limit to warn of. [default: the service's last]")] = None,
    config: ConfigFile = None,
) -> None:
    """Put recordings into the history at their true times, whether or not the service is running."""
    from .importing import import_files

    raise typer.Exit(import_files(paths, context.params))


@app.command()
def room(
    context: typer.Context,
    recording: Annotated[
        Text, typer.Argument(metavar="[RECORDING]", help="Of the saved sweep. Without one it plays and records now.")
    ] = None,
    write_sweep: Annotated[Text, _flag("FILE", "Save the sweep as WAV, to play anywhere.")] = None,
    impulse: Annotated[Text, _flag("FILE", "Rate a ready impulse response.", "--impulse")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    png: Annotated[Text, _flag("OUT", "Save a picture. [default: room.png, after playing]")] = None,
    response: Annotated[Text, _flag("OUT", "Save the frequency response, as text that REW imports.")] = None,
    wav: Annotated[Text, _flag("OUT", "Save the impulse response.")] = None,
    name: Annotated[Text, _flag("TEXT", "Keep it under this name, for the page to show.")] = None,
    smoothing: Annotated[Text, _flag("N", "Over 1/N of an octave: 1, 3, 6, 12 (default), 24 or 48.")] = None,
    window_ms: Annotated[Text, _flag("MS", "Use only so much after the direct sound. [default: all]")] = None,
    source: Annotated[Texts, _flag("SPEC", "What records, as for `serve`. [default: mic]")] = None,
    channel: Annotated[Text, _flag("C", "From 1. [default: the first, or the second if that is dead]")] = None,
    device: Annotated[Text, _flag("NAME", "Part of an output's name, or its index. [default: the system's]")] = None,
    speaker: Annotated[Text, _flag("SIDE", "left, right or both (default).")] = None,
    calibration: Calibration = None,
    spl_offset: SplOffset = None,
    sample_rate: SampleRate = None,
    channels: Channels = None,
    raw: Raw = None,
    track: Track = None,
    data_dir: Annotated[Text, _flag("DIR", "Where --name keeps it. [default: the user's data folder]")] = None,
    config: ConfigFile = None,
) -> None:
    """Measure a room or a loudspeaker with one sweep: response, decay, clarity, distortion and modes."""
    from .room import measure_room

    raise typer.Exit(measure_room(context.params))


@app.command("compile")
def compile_code() -> None:
    """Compile all the code for this processor now, so that the first start need not."""
    from .compile import fill_cache

    fill_cache()


service = typer.Typer(help="Leave it running under systemd: install, status or remove.", rich_markup_mode=None)
app.add_typer(service, name="service")
ForUser = Annotated[
    bool, typer.Option("--user", help="This user's unit, which has PulseAudio. [default, but for root]")
]
ForSystem = Annotated[bool, typer.Option("--system", help="The system's unit, which has ALSA. [default for root]")]


def _with_flags_of_serve(command: Callable[..., None]) -> Callable[..., None]:
    """Put them in the place of its `**flags`, in the signature that typer reads."""
    own = list(inspect.signature(command).parameters.values())[:-1]
    flags = [each for each in inspect.signature(serve).parameters.values() if each.name != "context"]
    vars(command)["__signature__"] = inspect.Signature([*own, *flags])
    return command


@service.command("install")
@_with_flags_of_serve
def install_service(
    user: ForUser = False,
    system: ForSystem = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only show what would be written.")] = False,
    replace: Annotated[bool, typer.Option("--replace", help="Replace a unit that someone else wrote.")] = False,
    **flags: Any,
) -> None:
    """Run it now and at every boot, with these flags of `serve`."""
    from .service import chosen_places, install

    raise typer.Exit(install(flags, chosen_places(user, system), dry_run=dry_run, replace=replace))


@service.command("status")
def service_status(user: ForUser = False, system: ForSystem = False) -> None:
    """Say whether it runs, at which address, and where its data is."""
    from .service import chosen_places, status

    raise typer.Exit(status(chosen_places(user, system)))


@service.command("remove")
def remove_service(user: ForUser = False, system: ForSystem = False) -> None:
    """Stop it and remove the unit. The data and the settings stay."""
    from .service import chosen_places, remove

    remove(chosen_places(user, system))
