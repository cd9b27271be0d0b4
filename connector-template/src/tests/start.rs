//! What is known of a template before it is rendered.

use super::*;

#[test]
fn mistakes_are_found_at_start_with_their_line() {
    assert_fails(
        at_compile,
        &[
            ("a\nb\n{{ Title", "channel.toml, line 12: Syntax error"),
            (
                "a\r\n{% if false %}{{ Title | uper }}{% endif %}",
                "channel.toml, line 11: The filter uper is not known. The nearest known name is upper.",
            ),
            ("{{ Title is gtn }}", "The test gtn is not known. The nearest known name is gtin."),
            (
                "\n{{ rnge(3) }}",
                "channel.toml, line 11: The function rnge is not known. The nearest known name is range.",
            ),
            ("{% macro price() %}{% endmacro %}{{ prise() }}", "nearest known name is price"),
            ("{% macro m(a) %}{% endmacro %}{{ m(1, 2) }}", "no parameter for argument 2"),
            ("{{ round(Price) }}", "is a filter"),
            ("{{ now() }}", "function now"),
            ("{{ Tags | random }}", "filter random"),
            ("{{ Title.upper() }}", "no methods"),
            ("{{ Tags | map('uper') }}", "filter uper"),
            ("{{ variants | selectattr('Price', 'gtt', 1) }}", "test gtt"),
            ("{{ Title | replace(Vendor) }}", "needs the argument new"),
            ("{{ Price | round(digits=Size) }}", "cannot take digits="),
            ("{{ Title | upper(1) }}", "too many"),
            ("{{ Title is matching('(') }}", "not a regular expression: unclosed group."),
            ("{{ Price | number('N2', 'xx-XX') }}", "culture \"xx-XX\""),
            ("{{ Price | number('abc') }}", "not a number pattern"),
            ("{{ Title | date('%Y-%m-%d') }}", "not a date pattern"),
            ("{{ Title | date('DD.MM.YYYY') }}", "not a date pattern"),
            ("{{ Vendor + ' ' + Title }}", "Join texts with ~"),
            ("{{ 'x' * 10**9 }}", "needs numbers"),
            ("\n{% include 'a.html' %}", "channel.toml, line 11: The template file no-such-folder"),
            ("{% include Title %}", "written out"),
            ("{% for t in Tags %}{% with %}{% break %}{% endwith %}{% endfor %}", "Only if"),
            ("{% for t in Tags %}{% else %}{% break %}{% endfor %}", "Only if"),
        ],
    );
}

#[test]
fn names_are_followed_through_loops_filters_and_macros() {
    for (source, expected) in [
        (
            "{{ Vendor }} {{ parent.Title }} {{ parent['A b'] }} {{ Vendor }}",
            "Vendor parent.Title parent.A b",
        ),
        (
            "{% for v in variants %}{{ v.Price }}{{ loop.index }}{% endfor %}{{ v }}",
            "variants.Price v",
        ),
        (
            "{{ variants[0].A }}{{ (variants | last).B }}{{ variants[1:][-1].C }}",
            "variants.A variants.B variants.C",
        ),
        ("{{ variants | selectattr('A') | map(attribute='B') | sum }}", "variants.A variants.B"),
        (
            "{{ variants | sort(attribute='A,B') | join(Sep, 'C') }}",
            "variants.A variants.B Sep variants.C",
        ),
        (
            "{% set Title = Title | upper %}{% set p = parent %}{{ Title }}{{ p.A }}",
            "Title parent.A",
        ),
        (
            "{% macro m(v, w=W) %}{{ v.A }}{{ n() }}{% endmacro %}{% macro n() %}{{ B }}{% endmacro %}{{ m(parent) }}",
            "W B parent.A",
        ),
        (
            "{% set n = namespace(a=range(N)) %}{% set n.a = A %}{{ parent[Name].x }}",
            "N A parent Name",
        ),
    ] {
        let mut templates = templates();
        let id = templates.add_text(source, place(), false).unwrap();
        let names: Vec<_> = templates.names(id).iter().map(|name| name.path.join(".")).collect();
        assert_eq!(names.join(" "), expected, "{source}");
    }
}

#[test]
fn a_pasted_space_in_a_tag_is_named_and_elsewhere_is_text() {
    assert_fails(
        at_compile,
        &[
            ("{{\u{a0}Title }}", "non-breaking or invisible space (U+00A0)"),
            (
                "æ\n{{ Title\u{a0}| upper }}",
                "line 11: Syntax error: unexpected character. There is",
            ),
            ("{% if Title \u{200b}%}{% endif %}", "(U+200B)"),
        ],
    );
    let error = templates().add_condition("Price\u{202f}> 1", place()).unwrap_err();
    assert!(error.to_string().contains("(U+202F)"), "{error}");
    assert!(!render("\u{a0}{{ Title ? }}", false).unwrap_err().to_string().contains("U+"));
    assert_renders(false, &[("a\u{a0}{{ 'b\u{a0}c' }}", "a\u{a0}b\u{a0}c")]);
}
