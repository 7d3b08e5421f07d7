//! Exact coding of photos and video.
