use super::*;

#[test]
fn numbers_follow_their_pattern_and_culture() {
    for (number, pattern, culture, expected) in [
        ("-12400", "d", "en-US", "-12400"),
        ("-12400", "e", "en-US", "-1.240000e+004"),
        ("-12400", "f", "en-US", "-12400.00"),
        ("-12400", "g", "en-US", "-12400"),
        ("-12400", "c0", "en-US", "-$12,400"),
        ("-12400", "00.0000", "en-US", "-12400.0000"),
        ("-12400", "0%", "en-US", "-1240000%"),
        ("-12400", "#,##", "en-US", "-12,400"),
        ("1234567.895", "N2", "de", "1.234.567,90"),
        ("1234567", "N0", "en-IN", "12,34,567"),
        ("1234.5", "N1", "fr-FR", "1\u{a0}234,5"),
        ("1234.5", "C", "de-DE", "1.234,50\u{a0}€"),
        ("1234.5", "N1", "no", "1\u{a0}234,5"),
        ("1234.5", "N1", "en-XX", "1,234.5"),
        ("0.5", "#.##", "", ".5"),
        ("2", "0.##", "", "2"),
        ("-0.001", "0.00", "", "0.00"),
        ("-5", "0;(0)", "", "(5)"),
        ("7", "D3", "", "007"),
        ("9.996", "0.00E+0", "", "1.00E+1"),
        ("0.00123", "E1", "", "1.2E-003"),
        ("1234567", "#,##0,", "", "1,235"),
        ("12345678", "##-##-## kg", "", "1234-56-78 kg"),
        ("0.1256", "P1", "en-US", "12.6%"),
        ("123.456", "G4", "", "123.5"),
    ] {
        let source = format!("{{{{ '{number}' | number('{pattern}', '{culture}') }}}}");
        assert_renders(false, &[(&source, expected)]);
    }
}

#[test]
fn dates_follow_their_pattern_and_culture() {
    for (pattern, culture, expected) in [
        ("G", "en-US", "12/10/2002 10:11:29 PM"),
        ("g", "en-GB", "10/12/2002 22:11"),
        ("d", "nb-NO", "10.12.2002"),
        ("d", "sv-SE", "2002-12-10"),
        ("D", "es-ES", "martes, 10 de diciembre de 2002"),
        ("M", "pl-PL", "10 grudnia"),
        ("Y", "pl-PL", "grudzień 2002"),
        ("r", "da-DK", "Tue, 10 Dec 2002 21:11:29 GMT"),
        ("u", "da-DK", "2002-12-10 21:11:29Z"),
        ("dd/MM/yy", "de-DE", "10.12.02"),
        ("h tt ss.ff zzz", "en-US", "10 PM 29.25 +01:00"),
    ] {
        let source =
            format!("{{{{ '2002-12-10T22:11:29.25+01:00' | date('{pattern}', '{culture}') }}}}");
        assert_renders(false, &[(&source, expected)]);
    }
}

#[test]
fn the_culture_being_rendered_is_the_default_also_in_a_macro() {
    let mut templates = templates();
    let source =
        "{% macro m() %}{{ Price | number }} {{ '2026-03-05' | date }}{% endmacro %}{{ m() }}";
    let id = templates.add_text(source, place(), false).unwrap();
    assert_eq!(templates.render(id, item(), Some("da-DK")).unwrap(), "19,90 05-03-2026");
    assert_eq!(templates.render(id, item(), None).unwrap(), "19.90 03/05/2026");
    assert!(templates.render(id, item(), Some("xx")).is_err());
}

#[test]
fn filters_handle_their_edge_cases() {
    assert_renders(
        false,
        &[
            (
                "[{{ Nil | number('N2') }}{{ Nil | date }}{{ Nil | fraction }}{{ Title | to_number }}]",
                "[]",
            ),
            ("{{ Price | number('da-DK') }} {{ (Price * 1) | number }}", "19,90 19.9"),
            (
                "{{ [0.5, -1.25, 3, 1 / 3, 0] | fraction }} {{ 0.99 | fraction(8) }}",
                "1/2, -1 1/4, 3, 1/3, 0 1",
            ),
            (
                "{{ ['Ø 12,5mm', '-5 °C', 'M-8', 'ca.5 kg', 'a .5', '1 250mm', '220/240 V', '3/4\"', '10-20', '1.234,5'] | to_number }}",
                "12.5, -5, 8, 5, 0.5, 1250, 220, 0.75, 10, 1234.5",
            ),
            (
                "{{ ['96385074', '036000291452', '4006381333931', '4006381333932', '00000000', '+6385074'] | select('gtin') | count }}",
                "3",
            ),
            (
                "{{ 'İ ÆBLE æble' | replace('Æble', '$1') }} {{ 'aaa' | replace('A', 'b', 2) }} {{ 'a' | replace('', 'b') }}",
                "İ $1 $1 bba a",
            ),
            (
                "{{ 'The red fox' | case_replace({'red': 'R'}, 'No') }} {{ 'ØL' | case_replace('øl', 'Beer') }}",
                "No Beer",
            ),
            (
                "[{{ Nil | case_replace({'a': 'b'}, 'No') }}] {{ Nil | case_replace({}, empty='-') }} {{ '10.0' | case_replace({10: 'X'}) }}",
                "[] - X",
            ),
            (
                "{{ 'abcdef' | truncate(4) }} {{ 'ab cdef' | truncate(6, true, '..') }} {{ 'abc' | truncate(3) }}",
                "abc… ab c.. abc",
            ),
            (
                "{{ '1 < 2<script>x</script><!-- c --><a href=\"a>b\">&aring;&#x41;</a>&foo;&yuml;&larr;' | striptags }}",
                "1 < 2åA&foo;ÿ←",
            ),
            ("{{ \"Men's Smørrebrød – 抹茶\" | slug }}", "mens-smorrebrod-抹茶"),
            ("{{ '%.2f|%-3s|%04d|%%' | format(1.005, 'a', -7) }}", "1.01|a  |-007|%"),
            (
                "{{ Title is matching('\\bTea\\b') }} {{ Tags is matching('^a$') }} {{ Nil is matching('') }}",
                "true true false",
            ),
        ],
    );
}
