//! A template that runs away ends in an error.

use super::*;

/// Sets `n.x` to `step` again and again.
fn grow(start: &str, step: &str) -> String {
    format!(
        "{{% set n = namespace(x={start}) %}}\
         {{% for i in range(9999) %}}{{% set n.x = {step} %}}{{% endfor %}}"
    )
}

#[test]
fn values_cannot_grow_without_end() {
    let capture = "{% set n = namespace(x='x') %}{% for i in range(99) %}\
                   {% set n.x %}{{ n.x }}{{ n.x }}{% endset %}{% endfor %}";
    assert_fails(
        at_render,
        &[
            (&grow("'x'", "n.x ~ n.x"), "1 MiB"),
            (
                &grow("['xxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxx' | indent(999, true)]", "n.x + n.x"),
                "1 MiB",
            ),
            (&grow("'x'", "n.x | replace('x', 'x' | indent(9999, true) ~ 'xxxxxxxxxx')"), "1 MiB"),
            (&grow("1", "[n.x]"), "16 deep"),
            (&grow("1", "{'a': n.x}"), "16 deep"),
            (&grow("1", "dict(a=n.x)"), "16 deep"),
            (&grow("1", "n.x | batch(1)"), "16 deep"),
            (&grow("1", "n"), "cannot be kept"),
            (&grow("1", "namespace(a=n.x)"), "cannot be kept"),
            (&grow("1", "loop"), "cannot be kept"),
            (capture, "too much work"),
            ("{{ 'x' | indent(Size * 99999999, true) }}", "1 MiB"),
            ("{{ '%999999999999s' | format('x') }}", "1 MiB"),
            ("{{ '%.999999999f' | format(1) }}", "not a number pattern"),
            ("{{ Tags | batch(999999999, 'x') }}", "too much work"),
            ("{{ Tags | slice(Size * 99999999) }}", "too much work"),
            ("{{ range(10 ** 9) }}", "too many"),
            ("{{ range(0, -1, -9223372036854775807) }}", "whole number"),
            ("{{ 9 ** 999999999 }}", "28 digits"),
            ("{% for i in range(2) %}{{ 'x' | indent(600000, true) }}{% endfor %}", "1 MiB"),
        ],
    );
}

#[test]
fn long_chains_of_values_do_not_overflow_the_stack() {
    let zeros = "'1' | indent(200000, true) | replace(' ', '0')";
    let countdown = "{% macro m(n) %}{{ m(n - 1) if n else 'end' }}{% endmacro %}{{ m(35) }}";
    assert_renders(
        false,
        &[
            (&(grow("[1]", "n.x[0:]") + "{{ n.x }}"), "1"),
            (&(grow("range(2)", "n.x[::-1]") + "{{ n.x }}"), "1, 0"),
            (&format!("{{{{ {zeros} is number }}}}"), "false"),
            (countdown, "end"),
        ],
    );
}

#[test]
fn loops_and_recursion_end() {
    assert_fails(
        at_render,
        &[
            (
                "{% for a in range(999) %}{% for b in range(9999) %}{% endfor %}{% endfor %}",
                "too much work",
            ),
            ("{% macro m() %}{{ m() }}{% endmacro %}{{ m() }}", "recursion"),
            ("{% macro m(v) %}{{ m(v.a) }}{% endmacro %}{{ m(parent) }}", "recursion"),
            ("{% for a in [1] recursive %}{{ loop([1]) }}{% endfor %}", "recursion"),
            ("{% block a %}{{ self.a() }}{% endblock %}", "recursion"),
        ],
    );
}

#[test]
fn deep_syntax_is_refused_before_it_overflows_the_stack() {
    let tag = |part: &str, times| format!("{{{{ {}1 }}}}", part.repeat(times));
    assert_fails(
        at_compile,
        &[
            (&tag("-", 50_000), "operators"),
            (&tag("not ", 50_000), "operators"),
            (&tag("1 + ", 50_000), "operators"),
            (&tag("1 if 1 else ", 20_000), "operators"),
            (&tag("(", 400), "recursion"),
            (&"{% if 1 %}".repeat(20_000), "recursion"),
            (&format!("{{% if 1 %}}{}", "{% elif 1 %}".repeat(20_000)), "elifs"),
            (&"x".repeat(300_000), "256 KiB"),
        ],
    );
    let branches = format!("{{% if 0 %}}{}{{% else %}}x{{% endif %}}", "{% elif 0 %}".repeat(499));
    assert_renders(
        false,
        &[(&tag("1 + ", 499), "500"), (&tag("0 or ", 499), "1"), (&branches, "x")],
    );
}

#[test]
fn a_table_of_two_thousand_variants_is_within_the_limits() {
    let source = "{% for v in variants | sort(attribute='Price') if v.Price > 0 %}<tr><td>\
                  {{ v.Sku | upper }}<td>{{ (v.Price * 1.25) | number('#,##0.00') }}{% endfor %}";
    let variants: Vec<_> =
        (1..=2048).map(|n| json!({ "Sku": format!("s{n}"), "Price": n.to_string() })).collect();
    let mut templates = templates();
    let id = templates.add_text(source, place(), true).unwrap();
    let table = templates.render(id, context(&json!({ "variants": variants })), None).unwrap();
    assert!(table.ends_with("<tr><td>S2048<td>2,560.00"));
}
