{{ config(materialized="ephemeral") }} {{ customer_readings(ref("int_readings")) }}
