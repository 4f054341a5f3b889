import { resolve } from "node:path";
import { InputError, preview, type Static, secretFrom, Type } from "@tsad/core";
import type { Properties } from "./client.js";

const text = (description: string): Type.TOptional<Type.TString> =>
  Type.Optional(Type.String({ minLength: 1, description }));

export const topicName = (description: string): Type.TString =>
  Type.String({ pattern: "^[\\w.-]{1,200}$", description });

export const connectionOptions = Type.Object({
  brokers: Type.Optional(
    Type.Union([Type.String(), Type.Array(Type.String())], {
      description: "host:port of one or more brokers. Defaults to KAFKA_BROKERS in the environment.",
    }),
  ),
  tls: Type.Optional(
    Type.Object(
      {
        caFile: text("The certificates to trust, in PEM. Defaults to the system's."),
        certificateFile: text("The client's certificate, in PEM."),
        keyFile: text("Its key, in PEM."),
        keyPasswordEnv: text("The environment variable that holds the key's password."),
      },
      { description: "Encrypt the connections. An empty object will do." },
    ),
  ),
  sasl: Type.Optional(
    Type.Object(
      {
        mechanism: Type.Enum(["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"], {
          default: "PLAIN",
          description: "The mechanism.",
        }),
        username: Type.String({ description: "The user." }),
        passwordEnv: Type.String({
          default: "KAFKA_PASSWORD",
          description: "The environment variable that holds the password.",
        }),
      },
      { description: "Log in." },
    ),
  ),
  properties: Type.Record(Type.String(), Type.Union([Type.String(), Type.Number(), Type.Boolean()]), {
    default: {},
    description: "Further librdkafka properties. Secrets are refused here.",
  }),
});

export type Connection = Static<typeof connectionOptions>;

/** For a part's `check`. */
export function connectionProblem({ properties }: Connection): string | undefined {
  const secret = Object.keys(properties).find((name) =>
    /password|secret|passphrase|key\.pem|oauthbearer\.config/.test(name),
  );
  return secret && `${preview(secret)} would put a secret in the spec. Use sasl.passwordEnv or tls.keyPasswordEnv.`;
}

/** With the TLS files found from `directory`, as all paths in a config are. */
export function locatedIn<Chosen extends Connection>(directory: string | undefined, connection: Chosen): Chosen {
  if (!connection.tls || directory === undefined) return connection;
  const tls = { ...connection.tls };
  for (const name of ["caFile", "certificateFile", "keyFile"] as const) tls[name] &&= resolve(directory, tls[name]);
  return { ...connection, tls };
}

export function brokersOf({ brokers = process.env.KAFKA_BROKERS }: Connection): string {
  if (!brokers?.length)
    throw new InputError("No Kafka brokers are given. Set brokers, or KAFKA_BROKERS in the environment.");
  return [brokers].flat().join();
}

/** The one place where secrets are read. What it gives goes to the client and nowhere else. */
export function clientProperties(connection: Connection): Properties {
  const { tls, sasl, properties } = connection;
  const all = {
    "bootstrap.servers": brokersOf(connection),
    "client.id": "tsad",
    "security.protocol": `${sasl ? "sasl_" : ""}${tls ? "ssl" : "plaintext"}`,
    "ssl.ca.location": tls?.caFile,
    "ssl.certificate.location": tls?.certificateFile,
    "ssl.key.location": tls?.keyFile,
    "ssl.key.password": secretFrom("keyPasswordEnv", tls?.keyPasswordEnv),
    "sasl.mechanisms": sasl?.mechanism,
    "sasl.username": sasl?.username,
    "sasl.password": secretFrom("passwordEnv", sasl?.passwordEnv),
    "reconnect.backoff.max.ms": 2000,
    log_level: 0,
    ...properties,
  };
  return Object.fromEntries(Object.entries(all).filter(([, value]) => value !== undefined));
}
