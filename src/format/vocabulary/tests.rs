use super::Dimension::*;
use super::*;

#[track_caller]
fn assert_unit(found: Option<Unit>, dimension: Dimension, size: f64, text: &str) {
    let unit = found.unwrap_or_else(|| panic!("{text} has no unit"));
    assert!(
        unit.dimension == dimension && (unit.size / size - 1.0).abs() < 1e-5,
        "{text}: {unit:?}"
    );
}

#[test]
fn units_are_read_in_their_common_spellings() {
    for (spellings, dimension, size) in [
        ("m/s|m s-1|m.s^-1|ms-1|m s⁻¹|meters per second|M/SEC", Speed, 1.0),
        ("km/s|km.s-1|mm/µs|kilometers/second", Speed, 1e3),
        ("ft/s|feet/sec|fps", Speed, 0.3048),
        ("us/ft|µs/ft", Slowness, 3.280_84e-6),
        ("s^2/km^2|s2 km-2", SlownessSquared, 1e-6),
        ("g/cc|g/cm³|g cm-3|g.cm**-3|gcm3", Density, 1e3),
        ("lb/ft3", Density, 16.018_46),
        ("bar-m|bar.m|bar m|Bar*m|bar @ 1 m|bar at 1m", Strength, 1e5),
        ("MPa·m", Strength, 1e6),
        ("mPa", Pressure, 1e-3),
        ("US survey foot|Foot_US|ftUS", Length, 0.304_800_6),
    ] {
        for text in spellings.split('|') {
            assert_unit(Unit::named(text), dimension, size, text);
        }
    }
    for text in ["m2", "100 m", "m/s2", "1/s", "cubits", "kg", ""] {
        assert_eq!(Unit::named(text), None, "{text}");
    }
}

#[test]
fn a_heading_ends_with_its_unit_or_has_it_in_brackets() {
    for (heading, dimension, size) in [
        ("depth_fathoms", Length, 1.8288),
        ("DepthKm", Length, 1e3),
        ("x_s_km", Length, 1e3),
        ("z [in]", Length, 0.0254),
        ("vp_km_s", Speed, 1e3),
        ("vp_ms", Speed, 1.0),
        ("Vp ft/s", Speed, 0.3048),
        ("rho_g_cm3", Density, 1e3),
        ("t/ms", Time, 1e-3),
    ] {
        assert_unit(unit_of(heading, dimension), dimension, size, heading);
    }
}

#[test]
fn names_have_their_meanings() {
    for (names, meaning) in [
        (
            "z_elevation|Z (m a.s.l.)|z (positive up)|Height|depth (negative down)",
            Meaning::Elevation,
        ),
        ("TVD|depth below sea floor|z (down)|Receiver Depth|depth in water", Meaning::Depth),
        ("WaterDepth|seabed_depth_m|sea_floor_depth_below_geoid", Meaning::OtherDepth),
        ("measured depth|MD (ft)", Meaning::MeasuredDepth),
        ("c (m/s)|P-wave speed|speed_of_sound_in_sea_water|Vp", Meaning::Velocity),
        ("Vs (m/s)|S-wave velocity|wind speed", Meaning::OtherProperty),
        ("Two-way time|TWT (ms)", Meaning::Time),
    ] {
        for name in names.split('|') {
            assert_eq!(Meaning::of(name), Some(meaning), "{name}");
        }
    }
}

#[test]
fn a_title_gives_its_unit_to_what_it_names() {
    let sizes = |title: &str| {
        let titles = Titles::new([(title, 1)]);
        [0, 1, 2].map(|axis| titles.unit(Length, axis).unwrap().map_or(0.0, |(unit, _)| unit.size))
    };
    for title in ["Positions in km", "units: km", "Receivers (kilometres)", "Line 4, all in km."] {
        assert_eq!(sizes(title), [1e3; 3], "{title}");
    }
    assert_eq!(sizes("coordinates in km, depths in cm"), [1e3, 1e3, 0.01]);
    assert_eq!(sizes("x and y in km"), [1e3, 1e3, 0.0]);
    for title in ["Nine Mile Creek", "in 30 ft of water", "spacing in ft", "Cable,25,ft"] {
        assert_eq!(sizes(title), [0.0; 3], "{title}");
    }
    assert_eq!(Titles::new([("in km", 1), ("units: ft", 2)]).unit(Length, 0), Err(2));
}
