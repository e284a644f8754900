use crate::{cases, errors};

#[test]
fn components_and_timezones() {
    cases(&[
        (
            "xs:duration('-P15M2DT25H1.5S') ! (years-from-duration(.), days-from-duration(.), seconds-from-duration(.))",
            "-1|-3|-1.5",
        ),
        (
            "timezone-from-time(xs:time('10:00:00-03:30')), timezone-from-date(xs:date('2020-01-01'))",
            "-PT3H30M",
        ),
        (
            "adjust-date-to-timezone(xs:date('2020-03-01Z'), xs:dayTimeDuration('-PT1H'))",
            "2020-02-29-01:00",
        ),
        (
            "adjust-time-to-timezone(xs:time('10:00:00Z'), ())",
            "10:00:00",
        ),
        (
            "dateTime(current-date(), current-time()) eq current-dateTime()",
            "true",
        ),
    ]);
    errors(&[
        (
            "adjust-time-to-timezone(xs:time('10:00:00'), xs:dayTimeDuration('PT15H'))",
            "FODT0003",
        ),
        (
            "dateTime(xs:date('2020-01-01Z'), xs:time('10:00:00+01:00'))",
            "FORG0008",
        ),
    ]);
}

#[test]
fn ietf_dates_are_read_in_all_three_forms() {
    cases(&[
        (
            "parse-ietf-date('Tue, 3 Feb 2015 8:05 +0130 (GMT)')",
            "2015-02-03T08:05:00+01:30",
        ),
        (
            "parse-ietf-date('tuesday 03-feb-87 08:05:09.5 pdt')",
            "1987-02-03T08:05:09.5-07:00",
        ),
        (
            "parse-ietf-date('Feb  3 08:05:09 2015')",
            "2015-02-03T08:05:09Z",
        ),
    ]);
    errors(&[("parse-ietf-date('30 Feb 2015 08:05')", "FORG0010")]);
}

#[test]
fn dates_are_formatted_by_their_picture() {
    let format = |arguments: &str| {
        format!("format-dateTime(xs:dateTime('2021-01-03T15:04:05.06+05:30'), {arguments})")
    };
    cases(&[
        (
            &format("'[FNn,*-3] [D1o] [MNn] [Y01] [[[W]/[d]]]'"),
            "Sun 3rd January 21 [53/3]",
        ),
        (
            &format("'[h]:[m]:[s].[f001] [PN] [z] [Z0000]'"),
            "3:04:05.060 PM GMT+05:30 +0530",
        ),
        (
            &format("'[FNn] [H01]:[m] [ZN]', 'de', (), 'Europe/Berlin'"),
            "Sonntag 10:34 CET",
        ),
        (
            &format("'[MI]', 'tlh', 'AH', ()"),
            "[Language: en][Calendar: AD]I",
        ),
        (&format("'[FNn,3-5]'"), "Sun"),
        (
            "format-date(xs:date('2020-07-01-07:00'), '[ZN]', (), (), 'us')",
            "PDT",
        ),
    ]);
    errors(&[
        (&format("'[Y'"), "FOFD1340"),
        ("format-time(xs:time('10:00:00'), '[Y]')", "FOFD1350"),
    ]);
}
