//! Serves the page and the WebSocket to those who have the link.

use std::convert::Infallible;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result};
use http_body_util::Full;
use hyper::body::{Bytes, Incoming};
use hyper::header::{self, HeaderValue};
use hyper::server::conn::http1;
use hyper::{Method, Request, StatusCode};
use hyper_tungstenite::tungstenite::protocol::WebSocketConfig;
use hyper_util::rt::TokioIo;
use subtle::ConstantTimeEq;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Semaphore;
use tokio::time::{sleep, timeout};
use tokio_rustls::TlsAcceptor;
use tokio_rustls::rustls::ServerConfig;
use tokio_rustls::rustls::crypto::ring;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer};

use super::viewer::{self, Feed};

/// The connections that are not viewers yet, and how long one may stay so.
const MAX_CONNECTIONS: usize = 256;
const CONNECTION_TIME: Duration = Duration::from_secs(30);
/// A viewer says one character at a time. This also holds any control frame.
const MAX_MESSAGE_BYTES: usize = 128;

type Response = hyper::Response<Full<Bytes>>;

pub struct Site {
    pub token: String,
    pub page: Bytes,
    pub tls: Option<TlsAcceptor>,
    pub feed: Arc<Feed>,
    /// One for each viewer.
    pub seats: Arc<Semaphore>,
}

pub fn tls(certificate: &Path, key: &Path) -> Result<TlsAcceptor> {
    let wrong = |path: &Path, what| format!("{}: cannot read {what} in PEM", path.display());
    let chain = CertificateDer::pem_file_iter(certificate).and_then(Iterator::collect);
    let chain = chain.with_context(|| wrong(certificate, "a certificate"))?;
    let secret = PrivateKeyDer::from_pem_file(key).with_context(|| wrong(key, "a private key"))?;
    #[allow(deprecated, reason = "the other provider takes minutes to build")]
    let builder = ServerConfig::builder_with_provider(ring::default_provider().into());
    let builder = builder.with_safe_default_protocol_versions()?;
    let config = builder.with_no_client_auth().with_single_cert(chain, secret);
    let pair = || format!("{} and {} are no pair", certificate.display(), key.display());
    Ok(Arc::new(config.with_context(pair)?).into())
}

impl Site {
    /// Serves on a thread of its own until the process ends.
    pub fn serve(self, listener: std::net::TcpListener) -> Result<()> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        listener.set_nonblocking(true)?;
        let listener = runtime.block_on(async { TcpListener::from_std(listener) })?;
        std::thread::spawn(move || runtime.block_on(Arc::new(self).accept(listener)));
        Ok(())
    }

    async fn accept(self: Arc<Self>, listener: TcpListener) {
        let places = Arc::new(Semaphore::new(MAX_CONNECTIONS));
        while let Ok(place) = places.clone().acquire_owned().await {
            let Ok((stream, _)) = listener.accept().await else {
                // Such as too many open files, which passes.
                sleep(Duration::from_millis(100)).await;
                continue;
            };
            let connection = timeout(CONNECTION_TIME, self.clone().connect(stream));
            tokio::spawn(async move { (connection.await, place) });
        }
    }

    async fn connect(self: Arc<Self>, stream: TcpStream) -> Result<()> {
        stream.set_nodelay(true)?;
        match self.tls.clone() {
            Some(tls) => self.converse(tls.accept(stream).await?).await,
            None => self.converse(stream).await,
        }
    }

    async fn converse(
        &self,
        stream: impl AsyncRead + AsyncWrite + Send + Unpin + 'static,
    ) -> Result<()> {
        let answer = |request| std::future::ready(Ok::<_, Infallible>(self.answer(request)));
        let service = hyper::service::service_fn(answer);
        let connection = http1::Builder::new().serve_connection(TokioIo::new(stream), service);
        Ok(connection.with_upgrades().await?)
    }

    fn answer(&self, request: Request<Incoming>) -> Response {
        let mut parts = request.uri().path().splitn(3, '/').skip(1);
        let token = parts.next().unwrap_or_default();
        if !bool::from(token.as_bytes().ct_eq(self.token.as_bytes())) {
            return plain(StatusCode::NOT_FOUND, "Nothing is shared under this link.");
        }
        match (request.method(), parts.next()) {
            (&Method::GET | &Method::HEAD, None) => {
                let mut response = plain(StatusCode::TEMPORARY_REDIRECT, "");
                let place = format!("/{token}/").parse().expect("a token is plain text");
                response.headers_mut().insert(header::LOCATION, place);
                response
            }
            (&Method::GET | &Method::HEAD, Some("")) => {
                respond(StatusCode::OK, "text/html; charset=utf-8", self.page.clone())
            }
            (&Method::GET, Some("live")) => self.admit(request),
            _ => plain(StatusCode::NOT_FOUND, "There is no such thing here."),
        }
    }

    fn admit(&self, request: Request<Incoming>) -> Response {
        // Browsers always name the page's origin. Other programs need not.
        let text = |name| Some(request.headers().get(name)?.to_str().unwrap_or_default());
        let is_own = |origin: &str| {
            let host = origin.strip_prefix("https://").or(origin.strip_prefix("http://"));
            host.is_some() && host == text(header::HOST)
        };
        if !text(header::ORIGIN).is_none_or(is_own) {
            return plain(StatusCode::FORBIDDEN, "Only the shared page may watch.");
        }
        let Ok(seat) = self.seats.clone().try_acquire_owned() else {
            return plain(StatusCode::SERVICE_UNAVAILABLE, "There are too many viewers.");
        };
        let config = WebSocketConfig::default()
            .read_buffer_size(MAX_MESSAGE_BYTES)
            .max_frame_size(Some(MAX_MESSAGE_BYTES))
            .max_message_size(Some(MAX_MESSAGE_BYTES));
        let Ok((response, socket)) = hyper_tungstenite::upgrade(request, Some(config)) else {
            return plain(StatusCode::BAD_REQUEST, "This is a WebSocket.");
        };
        let feed = self.feed.clone();
        tokio::spawn(async move {
            if let Ok(socket) = socket.await {
                viewer::attend(socket, &feed).await;
            }
            drop(seat);
        });
        response
    }
}

fn plain(status: StatusCode, text: &'static str) -> Response {
    respond(status, "text/plain; charset=utf-8", text.into())
}

fn respond(status: StatusCode, kind: &'static str, body: Bytes) -> Response {
    let mut response = Response::new(Full::new(body));
    *response.status_mut() = status;
    let headers = [
        (header::CONTENT_TYPE, kind),
        (header::CACHE_CONTROL, "no-store"),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
    ];
    let headers = headers.map(|(name, value)| (name, HeaderValue::from_static(value)));
    response.headers_mut().extend(headers);
    response
}
