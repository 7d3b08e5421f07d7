//! Times as people write them.

use std::time::Duration;

/// Far beyond any recording, and far within what GStreamer's times hold.
const MAX_SECONDS: u64 = 1 << 32;

/// `[[HOURS:]MINUTES:]SECONDS[.FRACTION]`, to the nanosecond.
pub fn parse(text: &str) -> Result<Duration, String> {
    let number = |digits: &str| digits.parse::<u64>().ok().filter(|_| !digits.starts_with('+'));
    let read = || {
        let text = text.strip_suffix('s').unwrap_or(text);
        let (whole, fraction) = text.split_once('.').unwrap_or((text, "0"));
        let mut seconds = 0;
        for (index, field) in whole.split(':').enumerate() {
            let field = number(field).filter(|&field| index == 0 || index < 3 && field < 60)?;
            seconds = Some(seconds * 60 + field).filter(|&seconds| seconds < MAX_SECONDS)?;
        }
        let nanoseconds = number(format!("{fraction:0<9}").get(..9)?)?;
        let is_plain = fraction.bytes().all(|digit| digit.is_ascii_digit());
        is_plain.then(|| Duration::new(seconds, nanoseconds as u32))
    };
    read().ok_or_else(|| "write a time as 90, 1:30 or 0:01:30.25".into())
}

/// `HOURS:MINUTES:SECONDS.MILLISECONDS`.
pub fn format(time: Duration) -> String {
    let time = time + Duration::from_micros(500);
    format!("{}.{:03}", format_whole(time), time.subsec_millis())
}

pub fn format_whole(time: Duration) -> String {
    let seconds = time.as_secs();
    format!("{}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60)
}

pub fn to_clock(time: Duration) -> gst::ClockTime {
    gst::ClockTime::from_nseconds(time.as_nanos() as u64)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_are_read_exactly_or_refused() {
        for (text, milliseconds) in [
            ("0", 0),
            ("90", 90_000),
            ("0.1s", 100),
            ("75:30", 4_530_000),
            ("1:02:03.25", 3_723_250),
        ] {
            assert_eq!(parse(text), Ok(Duration::from_millis(milliseconds)));
        }
        for text in
            ["", "-1", "1,5", "1:60", "1:2:3:4", "1e3", "1.é", "1.2.3", "99999999999999999999"]
        {
            assert!(parse(text).is_err(), "{text}");
        }
        assert_eq!(format(Duration::from_nanos(3_722_999_999_999)), "1:02:03.000");
    }
}
