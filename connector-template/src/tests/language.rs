use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rust_decimal::Decimal;

use super::*;

#[test]
fn arithmetic_is_exact_and_keeps_its_precedence() {
    assert_renders(
        false,
        &[
            ("{{ 1 + 2 * 3 }} {{ (1 + 2) * 3 }} {{ 10 - 2 - 3 }} {{ 10 - (2 - 3) }}", "7 9 5 11"),
            ("{{ -Price }} {{ - -1.50 }} {{ -(1 + 1) }} {{ 0 * -1.5 }}", "-19.9 1.5 -2 0"),
            ("{{ 1.005 | round(2) }} {{ -2.5 | round }} {{ 1250 | round(-2) }}", "1.01 -3 1300"),
            ("{{ -7 // 2 }} {{ -7 % 2 }} {{ 5.5 % 2 }} {{ 2 ** -2 }}", "-4 1 1.5 0.25"),
            ("{{ 1 / 3 }} {{ (100 / 3 * 3) | int }}", "0.3333333333333333 100"),
            (
                "{{ 12345678901234567.89 + 0.01 }} {{ 1_000.5 }} {{ 1e3 }}",
                "12345678901234567.9 1000.5 1000",
            ),
            ("{{ 0.1 + 0.2 == 0.3 }} {{ Size * 2 }} {{ Size + 1 }} {{ '2,5' * 2 }}", "true 10 6 5"),
            (
                "{{ Tags[2 - 1] }} {{ Tags[-1] }} {{ range(Size) | sum }} {{ 'y' if Zero * 1 }}",
                "a a 10 ",
            ),
            ("{{ Price | float * 3 }} {{ [0.1, 0.2] | sum }} {{ Nil | int(7) }}", "59.7 0.3 7"),
            ("{{ variants | sort(attribute='Price') | join(' ', 'Price') }}", "9.5 100"),
            (
                "{{ variants | map(attribute='Price') | max }} {{ [2, 1.5, '10'] | sort }}",
                "100 1.5, 2, 10",
            ),
            ("{{ Size + ['6'] }} / {{ Nil + ['a'] }} / {{ Title + ['a'] }}", "5, 6 / a / Tea, a"),
        ],
    );
}

#[test]
fn comparisons_follow_the_kinds_of_their_operands() {
    assert_renders(
        false,
        &[
            ("{{ Price == '19.9' }} {{ Price == 19.9 }} {{ Title == 0 }}", "false true false"),
            ("{{ '9' < '10' }} {{ 'b' < 'a' }} {{ 1 < 2 > 3 }}", "true false false"),
            (
                "{{ Off == false }} {{ Off != true }} {{ Title == true }} {{ Nil == false }}",
                "true true false true",
            ),
            (
                "{{ Nil == '' }} {{ Nil == none }} {{ Nil != 'a' }} {{ Nil > -1 }}",
                "true true true false",
            ),
            (
                "{{ Price in [19.9] }} {{ 'c' not in Tags }} {{ 'a' in Nil }} {{ Nil in Title }}",
                "true true false false",
            ),
            (
                "{{ Size == '5' }} {{ Tags == ['b', 'a'] }} {{ 'Title' in parent }}",
                "true true true",
            ),
        ],
    );
}

#[test]
fn statements_survive_rewriting() {
    assert_renders(
        false,
        &[
            ("{ {{ '{{' }} {a} {% raw %}{% x %}{# y #}{% endraw %}{", "{ {{ {a} {% x %}{# y #}{"),
            ("{{ 'a\"b\\\\c\\n' }}x\n\n", "a\"b\\c\nx\n"),
            ("a \n{%- if true -%}\n b{% endif %}", "ab"),
            ("{% for c in Title %}[{{ c }}]{% endfor %}{{ Title[0] }}{{ Title[1] }}", "[Tea]Tea"),
            ("{% for t in Tags if t != 'b' %}{{ t }}{{ loop.cycle(1, 2) }}{% endfor %}", "a1"),
            (
                "{% for t in [1, [2, 3]] recursive %}{{ loop(t) if t is sequence else t }}{% endfor %}",
                "123",
            ),
            (
                "{% for t in Tags %}{% if loop.first %}{% continue %}{% endif %}{{ t }}{% endfor %}",
                "a",
            ),
            (
                "{% set a, b = 1, 2.5 %}{% with c = a + b, (d, e) = Tags %}{{ c }}{{ e }}{% endwith %}",
                "3.5a",
            ),
            (
                "{% set a | upper | trim %} x {% endset %}{{ a }}{% filter upper %}y{% endfilter %}",
                "XY",
            ),
            (
                "{% set s = 'abc' %}{% macro m(a, b=0.5) %}{{ s[1:] }}{{ a + b }}{% endmacro %}{{ m(1) }}",
                "bc1.5",
            ),
            (
                "{% macro m() %}{{ caller(2) }}{% endmacro %}{% call(n) m() %}{{ n * 1.5 }}{% endcall %}",
                "3",
            ),
            (
                "{{ {'a': {'b': 1} }.a.b }} {{ dict(a=1.5).a }} {{ (Nil or parent).Title }}",
                "1 1.5 Teas",
            ),
            ("{{ Title is string and not (Nil or false) }} {{ Tags | join(*['-']) }}", "true b-a"),
            ("{% block a %}x{% endblock %}{{ self.a() }}{{ none }}{{ Tags ~ 1.50 }}", "xxb, a1.5"),
        ],
    );
}

#[test]
fn lists_are_mapped_and_selected_through_empty_values() {
    assert_renders(
        false,
        &[
            ("{{ [1.5, 2] | map('number', 'F1', culture='da-DK') | join(' ') }}", "1,5 2,0"),
            ("{{ variants | map(attribute='Price', default=0) | sum }}", "109.5"),
            ("[{{ variants | map(attribute='Images.0.url') }}]", "[]"),
            ("{{ variants | rejectattr('Images.0.url') | count }} {{ Title | select }}", "3 Tea"),
        ],
    );
}

#[test]
fn html_escapes_each_value_once() {
    let vendor = "A &amp; &lt;B&gt;";
    assert_renders(
        true,
        &[
            ("{{ Vendor }}", vendor),
            ("{{ \"a/b'\\\"\" }}", "a/b&#39;&quot;"),
            ("{% set v %}{{ Vendor }}{% endset %}{{ v }}", vendor),
            ("{{ '<br>' | safe ~ Vendor }}", &format!("<br>{vendor}")),
            ("{{ ['<br>' | safe, Vendor] }}", &format!("<br>, {vendor}")),
            ("{{ '<i>x</i>' | safe | replace('X', Vendor) }}", &format!("<i>{vendor}</i>")),
            ("{{ Vendor | replace('&', '<br>' | safe) }}", "A <br> &lt;B&gt;"),
            ("{{ '<i>%s</i>' | safe | format(Vendor) }}", &format!("<i>{vendor}</i>")),
            ("{{ '&lt;b&gt;' | safe | striptags }}", "&lt;b&gt;"),
            ("{{ '<b>one two</b> three' | safe | truncate(9) }}", "one two…"),
            ("{% autoescape false %}{{ Vendor }}{% endautoescape %}", "A & <B>"),
        ],
    );
}

#[test]
fn a_rendering_error_names_the_value_and_the_line() {
    assert_fails(
        at_render,
        &[
            (
                "a\n{# b\n #}\n{{ 2 * Nil }}",
                "Nil is empty, but a number is needed. Fill it in, or add | default(0). (channel.toml, line 13)",
            ),
            (
                "{{ Price\n\n * Title }}",
                "Title is \"Tea\", which is not a number; write it like 1234.5. (channel.toml, line 12)",
            ),
            (
                "{% if false -%}\n\n{% elif parent.Title > 1 %}{% endif %}",
                "parent.Title is \"Teas\", which is not a number; write it like 1234.5. (channel.toml, line 12)",
            ),
            ("{{ Price / Zero }}", "Zero is 0"),
            ("{{ Nil | round(2) }}", "Nil is empty"),
            ("{{ Nil | float }}", "Nil is empty"),
            ("{{ Title | bool }}", "Title is \"Tea\", which is neither true nor false"),
            ("{{ Title | date }}", "Title is \"Tea\", which is not a date"),
            ("{{ '1,234 mm' | to_number }}", "ambiguous"),
            ("{{ variants | sum(attribute='Price') }}", "variants has an empty value"),
            ("{{ parent }}", "Name a field"),
            ("{{ 10 ** 100 }}", "28 digits"),
        ],
    );
}

#[test]
fn a_condition_holds_or_not() {
    let mut templates = templates();
    for (condition, expected) in [
        ("not Images", true),
        ("Price > 100", false),
        ("Zero == 0\n and Tags", true),
        ("Nil < 1", false),
    ] {
        let id = templates.add_condition(condition, place()).unwrap();
        assert_eq!(templates.holds(id, item(), None).unwrap(), expected, "{condition}");
    }
    for wrong in ["", "{{ Price }}", "1 %}{% if 2", "Price >"] {
        let error = templates.add_condition(wrong, place()).unwrap_err();
        assert!(error.to_string().starts_with("channel.toml, line 10: "), "{error}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 64, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default()
    })]

    #[test]
    fn literals_calculate_as_decimals(parts in [(-99_999_i64..99_999, 0_u32..5), (0..99_999_i64, 0_u32..5), (0..999_i64, 0_u32..5)]) {
        let [a, b, c] = parts.map(|(digits, scale)| Decimal::new(digits, scale));
        let got = render(&format!("{{{{ ({a} - '{b}') * {c} + {b} }}}}"), false).unwrap();
        prop_assert_eq!(got, ((a - b) * c + b).normalize().to_string());
    }
}
