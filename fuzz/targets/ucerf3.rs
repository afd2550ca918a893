//! The binary catalogs of UCERF3-ETAS.
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    for merged in [true, false] {
        let mut reader = quakescore::text::ucerf3::Reader::new(data, merged);
        while reader.batch(3).is_ok_and(|events| !events.lines.is_empty()) {}
    }
});
