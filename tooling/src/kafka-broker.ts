// A real broker from Maven Central, in KRaft mode on loopback. Run this file to have one until an interrupt.
import { type ChildProcess, execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdirSync, mkdtempSync, openSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { ensureAptPackages, findProgram, freePort, run, waitUntil } from "./machine.js";
import { CACHE } from "./paths.js";

const VERSION = "4.1.1";
const FOLDER = join(CACHE, `kafka-${VERSION}`);
const JAVA = ["-Xmx768m", "-XX:+UseSerialGC", "-cp", join(FOLDER, "libs/*")];

const ACCESS_CONTROL = `authorizer.class.name=org.apache.kafka.metadata.authorizer.StandardAuthorizer
super.users=User:ANONYMOUS`;

function ensureJars(): void {
  if (existsSync(join(FOLDER, "complete"))) return;
  if (!findProgram("mvn") || !findProgram("java")) ensureAptPackages("maven", "default-jre-headless");
  const dependency = (group: string, name: string, version: string): string =>
    `<dependency><groupId>${group}</groupId><artifactId>${name}</artifactId><version>${version}</version></dependency>`;
  const dependencies =
    dependency("org.apache.kafka", "kafka_2.13", VERSION) + dependency("org.slf4j", "slf4j-simple", "1.7.36");
  mkdirSync(FOLDER, { recursive: true });
  writeFileSync(
    join(FOLDER, "pom.xml"),
    `<project><modelVersion>4.0.0</modelVersion><groupId>tsad</groupId><artifactId>broker</artifactId><version>1</version><dependencies>${dependencies}</dependencies></project>`,
  );
  run(
    "mvn",
    ["-q", "-B", "org.apache.maven.plugins:maven-dependency-plugin:3.6.1:copy-dependencies", "-DoutputDirectory=libs"],
    { cwd: FOLDER },
  );
  writeFileSync(join(FOLDER, "complete"), "");
}

export class Broker {
  readonly #folder = mkdtempSync(join(tmpdir(), "tsad-kafka-"));
  /** For the second listener, which asks for TLS and SASL, by PLAIN or SCRAM-SHA-512. */
  readonly secure = {
    address: "",
    username: "tsad",
    password: crypto.randomUUID(),
    caFile: join(this.#folder, "cert.pem"),
  };
  address = "";
  #process: ChildProcess | undefined;

  /** With `accessControl`, the secure listener's user may do only what is granted to it. */
  static async start({ accessControl = false } = {}): Promise<Broker> {
    ensureJars();
    const broker = new Broker();
    await broker.#format(accessControl);
    await broker.resume();
    return broker;
  }

  /** Starts on the data that it has. */
  async resume(): Promise<void> {
    const log = join(this.#folder, "broker.log");
    const output = openSync(log, "w");
    const started = spawn("java", [...JAVA, "kafka.Kafka", join(this.#folder, "server.properties")], {
      stdio: ["ignore", output, output],
    });
    this.#process = started;
    process.once("exit", () => started.kill("SIGKILL"));
    await waitUntil(
      "the broker",
      () => started.exitCode !== null || readFileSync(log, "utf8").includes("Kafka Server started"),
      180,
    );
    if (started.exitCode !== null)
      throw new Error(`The broker did not start: ${readFileSync(log, "utf8").slice(-2000)}`);
  }

  /** Ends the process and keeps the data. */
  async halt(signal: NodeJS.Signals = "SIGKILL"): Promise<void> {
    const running = this.#process;
    this.#process = undefined;
    if (running?.kill(signal)) await once(running, "exit");
  }

  async stop(): Promise<void> {
    await this.halt();
    rmSync(this.#folder, { recursive: true, force: true });
  }

  async #format(accessControl: boolean): Promise<void> {
    const [plain, secure, controller] = [await freePort(), await freePort(), await freePort()].map(
      (port) => `127.0.0.1:${port}`,
    );
    [this.address, this.secure.address] = [plain, secure];
    const { username, password, caFile } = this.secure;
    const [keyFile, store] = ["key.pem", "store.pem"].map((name) => join(this.#folder, name));
    const certificate =
      "req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=127.0.0.1 -addext subjectAltName=IP:127.0.0.1";
    execFileSync("openssl", [...certificate.split(" "), "-keyout", keyFile, "-out", caFile], { stdio: "pipe" });
    writeFileSync(store, readFileSync(keyFile, "utf8") + readFileSync(caFile, "utf8"));
    const settings = `process.roles=broker,controller
node.id=1
controller.quorum.voters=1@${controller}
controller.listener.names=CONTROLLER
listeners=PLAINTEXT://${plain},SASL_SSL://${secure},CONTROLLER://${controller}
listener.security.protocol.map=PLAINTEXT:PLAINTEXT,SASL_SSL:SASL_SSL,CONTROLLER:PLAINTEXT
sasl.enabled.mechanisms=PLAIN,SCRAM-SHA-512
listener.name.sasl_ssl.scram-sha-512.sasl.jaas.config=org.apache.kafka.common.security.scram.ScramLoginModule required;
listener.name.sasl_ssl.plain.sasl.jaas.config=org.apache.kafka.common.security.plain.PlainLoginModule required user_${username}="${password}";
ssl.keystore.type=PEM
ssl.keystore.location=${store}
log.dirs=${join(this.#folder, "data")}
auto.create.topics.enable=false
offsets.topic.replication.factor=1
offsets.topic.num.partitions=1
transaction.state.log.replication.factor=1
transaction.state.log.min.isr=1
transaction.state.log.num.partitions=1
transaction.abort.timed.out.transaction.cleanup.interval.ms=1000
group.initial.rebalance.delay.ms=0
group.min.session.timeout.ms=1000
${accessControl ? ACCESS_CONTROL : ""}
`;
    const file = join(this.#folder, "server.properties");
    writeFileSync(file, settings);
    const user = ["--add-scram", `SCRAM-SHA-512=[name=${username},password=${password}]`];
    const format = ["kafka.tools.StorageTool", "format", "-t", "tsadtsadtsadtsadtsadAA", "-c", file, ...user];
    execFileSync("java", [...JAVA, ...format], { stdio: "pipe" });
  }
}

if (process.argv[1] === import.meta.filename) {
  const broker = await Broker.start();
  console.log(broker.address);
  for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => void broker.stop());
}
