//! CSV files.

use pde_problems::parse_csv;

#[test]
fn every_form_of_a_table_gives_the_same_rows() {
    let utf16 =
        "x\tu\r\n0.5\t-2\r\n1\t0.25\r\n".encode_utf16().flat_map(u16::to_be_bytes).collect();
    let latin = b"Temp\xe9rature, run 3\n\nX;note;U\n0,5;a;-2\n;;\n1;\"b;c\";2,5E-1\n\n".to_vec();
    for bytes in [
        b"x,u\n0.5,-2\n1,0.25".to_vec(),
        "\u{feff} \"U\" , x\r-2, \"0,5\"\r# lunch\r\"0,25\",1,\r"
            .replace(", \"0", ",\"0")
            .into_bytes(),
        utf16,
        latin,
    ] {
        assert_eq!(parse_csv(bytes, ["x", "u"]).unwrap(), [[0.5, -2.0], [1.0, 0.25]]);
    }
}

#[test]
fn an_unclear_table_is_refused_with_its_cause() {
    for (table, cause) in [
        ("0.5,1\n", "header"),
        ("x,u\n", "no rows"),
        ("x,u,U\n1,2,3\n", "two columns"),
        ("title\nx,u\n1,2\n\n\n3,n/a\n", "line 6: `n/a`"),
        ("x,u\n1\n", "line 2"),
        ("x,u\n#N/A,1\n", "`#N/A`"),
        ("x,u\n0,5,1,5\n", "decimal commas"),
        ("x;u\n0,5;1.234\n", "decimal mark"),
    ] {
        let message = parse_csv(table, ["x", "u"]).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn units_spaces_remarks_and_quotes_change_nothing() {
    for table in [
        "x (m),t (s),u (K)\n0.2,0.1,5\n0.4,0.3,-6\n",
        "u [K];x / m;T(s)\n5;0,2;0,1\n-6;0,4;0,3\n",
        "# x t u\n2.0e-01 1.0e-01  5\n 4.0e-01 3.0e-01\t-6\n",
        "x,t,u\nm,s,-\n0.2,0.1,5\n0.4,0.3,-6\n",
        "# x t u\n0.2,0.1,5\n0.4,0.3,-6\n",
        "# x,t,u\n0.2 0.1 5\n0.4 0.3 -6\n",
        "x (m)  t (s)  u (K)\n0.2 0.1 5 # fine\n0.4 0.3 -6\n",
        "x,t,u\n0.2,0.1,5 # checked twice, \"really\n0.4,0.3,-6,# too\n",
        "x,t,u\n0.2,0.1,5 # checked twice\n#0.3,0.2,1\n# a \"quote\n0.4,0.3,-6\n",
        "\"x\", \"t\", \"u\"\n\"0.2\", \"0.1\", \"5\"\n \"0.4\" , \"0.3\",-6\n",
        "x, t, u\n\"0,2\", \"0,1\", 5\n\"0,4\", \"0,3\", -6\n",
        "Readings of u at x and t\nid,x,t,u,note\n#1,0.2,0.1,5,probe #2\n#2,0.4,0.3,-6,\"two\nlines\"\n",
        "x,t,u,note\n0.2,0.1,5,\n0.4,0.3,-6,\"probe moved\n",
    ] {
        assert_eq!(
            parse_csv(table, ["x", "t", "u"]),
            Ok(vec![[0.2, 0.1, 5.0], [0.4, 0.3, -6.0]]),
            "{table}"
        );
    }
}

#[test]
fn an_open_quote_drops_no_row() {
    for rest in ["3,4,\n5,6,\n", "3,4,\n5,6,a 2\" probe\n7,8,\n", "3,4,\"closed\"\n"] {
        let table = format!("x,u,note\n0,0,\n1,2,\"probe moved\n{rest}");
        let message = parse_csv(table, ["x", "u"]).unwrap_err().to_string();
        assert!(message.contains("line 3 opens a quote"), "{message}");
    }
}
