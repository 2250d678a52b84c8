//! What uses nothing new has format 1, and all else has format 2, which older releases refuse.

use rangecast_engine::{
    Change, Costs, Length, Link, Memo, NetworkId, Placement, Radio, Sequence, Settings, Spec, Terms,
};

use super::entry;
use crate::store::{Entry, RecordBuilder, event::StoredTerms, format};

#[test]
fn an_entry_has_format_2_only_if_it_needs_it() {
    let plain = entry("a");
    let with = |change: fn(&mut Settings)| {
        let mut settings = plain.spec.settings().clone();
        settings.strategy = rangecast_engine::Strategy::CheapestIncrease;
        settings.radio = Some(Radio::new(vec![0.0, 4.0], -90.0, 40.0));
        change(&mut settings);
        Entry { spec: Spec::new(settings).unwrap(), ..plain.clone() }
    };
    let successor = plain.successor(plain.spec.clone(), 8);
    for (entry, version) in [
        (with(|_| {}), format::FIRST),
        (with(|it| it.max_hops = Some(3)), format::SECOND),
        (with(|it| it.two_way = true), format::SECOND),
        (with(|it| it.costs = Some(Costs::new(2.0, vec![1.0, 3.0]))), format::SECOND),
        (successor.successor(plain.spec.clone(), 9), format::SECOND),
        (plain.retired_as(NetworkId::new("b").unwrap()), format::SECOND),
    ] {
        let bytes = entry.encode();
        assert_eq!((Entry::decode(&bytes), format::version(&bytes)), (Ok(entry), version));
    }
}

#[test]
fn a_record_has_format_2_only_if_a_join_has_terms() {
    let encoded = |terms: &Terms| {
        let (placement, memo) = (Placement::Coordinates([1.0, 0.0, 0.0]), Memo::default());
        let mut builder = RecordBuilder::new(Sequence(0), 1);
        builder.push_with(&[Change::Join { id: "s", placement, hookup: None, memo }], terms);
        builder.finish().unwrap().bytes().clone()
    };
    // The version, the header, a join with its id and place, and no parent, memo or flag.
    let plain = b"\x01\x01\x01\x02\0\x01s\0\0\0\0\0\0\0\xf0\x3f\0\0\0";
    assert_eq!(encoded(&Terms::default()), format::seal(plain.to_vec()));

    let changes: [fn(&mut Terms); 7] = [
        |it| it.limits.leaf_only = true,
        |it| it.limits.max_range = Some(2.5),
        |it| it.limits.max_tx_power_dbm = Some(-4.0),
        |it| it.chosen_parent = true,
        |it| it.former_join = Some(Sequence(70_000)),
        |it| it.submitted = Some(Vec::new()),
        |it| {
            it.submitted =
                Some(vec![Link { device_id: "é".into(), length: Length::PathLossDb(80.0) }])
        },
    ];
    for change in changes {
        let mut terms = Terms::default();
        change(&mut terms);
        let bytes = encoded(&terms);
        let stored: StoredTerms<'_> = format::read(&mut &bytes[plain.len()..], "terms").unwrap();
        assert_eq!((Terms::from(stored), format::version(&bytes)), (terms, format::SECOND));
    }
}

#[test]
fn no_value_passes_with_the_format_of_the_journal() {
    let outcome = format::decode::<u8>(&format::encode(format::THIRD, &7u8), "it");
    assert!(matches!(outcome, Err(crate::store::StoreError::Damaged(_))), "{outcome:?}");
}
