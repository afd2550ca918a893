//! ForecastML.
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    if let Ok((forecast, _)) = quakescore::text::forecastml::read(data) {
        assert_eq!(forecast.rates.len(), forecast.cells.len() * forecast.bins.len());
    }
});
