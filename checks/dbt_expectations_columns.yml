# The tests of dbt-expectations that judge a table's list of columns.
check_types:
  - name: expect_column_to_exist
    package: dbt_expectations
    summary: The table has the column, at this position if one is given.
    arguments:
      column_name: text
      column_index: &optional_integer { type: integer, optional: true }
      transform: &transform { type: text, choices: [upper, lower], default: upper }
    expected: "there is a column {{ column_name }}{{ ' at position ' ~ column_index if column_index }}"
    catalog:
      fails: >-
        {% set names = column_names() | map(transform) | list %}
        {% set name = [column_name] | map(transform) | first %}
        {% if name not in names %}{{ report(column_name, 'a column', 'no such column') }}
        {% elif column_index and names.index(name) + 1 != [column_index, 1] | max %}
        {{ report(column_name, 'position ' ~ column_index, 'position ' ~ (names.index(name) + 1)) }}{% endif %}

  - name: expect_column_values_to_be_in_type_list
    package: dbt_expectations
    summary: The column has one of these types, as dbt's adapter spells them.
    arguments: { column_name: text, column_type_list: texts }
    expected: "{{ column_name }} is of type {{ column_type_list | join(' or ') }}"
    let:
      types: "{{ column_type_list }}"
    catalog: &of_type
      fails: >-
        {% for name in column_names() if name | upper == column_name | upper and dtype(name) | upper not in types | map('upper') %}
        {{ report(name, types | join(' or '), dtype(name)) }}{% endfor %}
      # The package looks for a quoted name with its quotes.
      blind_spot:
        when: >-
          {% if column_name | upper not in column_names() | map('upper') %}
          {% for name in column_names() if name | upper == column_name.strip('"`') | upper %}
          {% if dtype(name) | upper not in types | map('upper') %}{{ report(name, types | join(' or '), dtype(name)) }}{% endif %}
          {% else %}{{ report(column_name, types | join(' or '), 'no such column') }}{% endfor %}{% endif %}
        reason: the column is missing or its name is quoted, so its type is not compared

  - name: expect_column_values_to_be_of_type
    package: dbt_expectations
    summary: The column has this type, as dbt's adapter spells it.
    arguments: { column_name: text, column_type: text }
    expected: "{{ column_name }} is of type {{ column_type }}"
    let:
      types: "{{ [column_type] }}"
    catalog: *of_type

  - name: expect_table_columns_to_contain_set
    package: dbt_expectations
    summary: The table has each of these columns. Counts the missing ones.
    arguments: &listed { column_list: texts, transform: *transform }
    expected: "the columns include {{ column_list | join(', ') }}"
    catalog:
      fails: >-
        {% set names = column_names() | map(transform) | list %}
        {% for name in column_list | map(transform) if name not in names %}{{ report(name, 'a column', 'no such column') }}{% endfor %}

  - name: expect_table_columns_to_not_contain_set
    package: dbt_expectations
    summary: The table has none of these columns. Counts those that it has.
    arguments: *listed
    expected: "the columns include none of {{ column_list | join(', ') }}"
    catalog:
      fails: >-
        {% for name in column_names() | map(transform) %}{% for listed in column_list | map(transform) if listed == name %}
        {{ report(name, 'no such column', 'a column') }}{% endfor %}{% endfor %}

  - name: expect_table_columns_to_match_set
    package: dbt_expectations
    summary: The table has these columns and no other. Counts the missing ones and the others.
    arguments: *listed
    expected: "the columns are {{ column_list | join(', ') }}"
    catalog:
      fails: >-
        {% set names = column_names() | map(transform) | list %}
        {% set listed = column_list | map(transform) | list %}
        {% for name in listed if name not in names %}{{ report(name, 'a column', 'no such column') }}{% endfor %}
        {% for name in names if name not in listed %}{{ report(name, 'no such column', 'a column') }}{% endfor %}

  - name: expect_table_columns_to_match_ordered_list
    package: dbt_expectations
    summary: The table has these columns in this order. Counts the names, of the list and of the table, that are out of place.
    arguments: *listed
    expected: "the columns are {{ column_list | join(', ') }}, in that order"
    catalog:
      fails: >-
        {% set names = column_names() | map(transform) | list %}
        {% set listed = column_list | map(transform) | list %}
        {% for name in listed %}{% if [name] != names[loop.index0:loop.index] %}
        {{ report(name, 'at position ' ~ loop.index, 'elsewhere' if name in names else 'no such column') }}{% endif %}{% endfor %}
        {% for name in names %}{% if [name] != listed[loop.index0:loop.index] %}
        {{ report(name, 'elsewhere' if name in listed else 'no such column', 'at position ' ~ loop.index) }}{% endif %}{% endfor %}

  - name: expect_table_column_count_to_equal
    package: dbt_expectations
    summary: The table has this many columns.
    arguments: { value: integer }
    expected: "there are {{ value }} columns"
    catalog:
      fails: >-
        {% set count = column_names() | length %}
        {% if count != value %}{{ report('*', value ~ ' columns', count ~ ' columns') }}{% endif %}

  - name: expect_table_column_count_to_be_between
    package: dbt_expectations
    summary: The number of columns is between the bounds. A bound of 0 is no bound.
    arguments: { min_value: *optional_integer, max_value: *optional_integer }
    needs_one_of: [min_value, max_value]
    expected: "the number of columns is {{ range_in_words(min_value, max_value) }}"
    catalog:
      fails: >-
        {% set count = column_names() | length %}
        {% if min_value and count < min_value %}{{ report('*', 'at least ' ~ min_value ~ ' columns', count ~ ' columns') }}
        {% elif max_value and count > max_value %}{{ report('*', 'at most ' ~ max_value ~ ' columns', count ~ ' columns') }}{% endif %}

  - name: expect_table_column_count_to_equal_other_table
    package: dbt_expectations
    summary: The table has as many columns as another.
    arguments: { compare_model: relation }
    expected: "as many columns as {{ compare_model }}"
    catalog:
      fails: >-
        {% set count = column_names() | length %}
        {% set wanted = column_names('compare_model') | length %}
        {% if count != wanted %}{{ report('*', wanted ~ ' columns', count ~ ' columns') }}{% endif %}
