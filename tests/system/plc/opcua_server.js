// An OPC UA server on loopback. It takes commands as JSON lines, and prints the name of each request that it gets.
// Arguments: PORT FOLDER. The user "reader" has the password "right-word".
const path = require("path");
const readline = require("readline");
const ua = require("node-opcua");

const [port, folder] = process.argv.slice(2);
const say = (line) => console.log(`> ${line}`);

async function main() {
  const certificates = new ua.OPCUACertificateManager({
    rootFolder: path.join(folder, "pki"),
    automaticallyAcceptUnknownCertificate: false,
  });
  const server = new ua.OPCUAServer({
    port: Number(port),
    host: "127.0.0.1",
    hostname: "127.0.0.1",
    serverCertificateManager: certificates,
    userCertificateManager: new ua.OPCUACertificateManager({ rootFolder: path.join(folder, "users") }),
    userManager: { isValidUser: (name, password) => name === "reader" && password === "right-word" },
  });
  await server.initialize();
  const space = server.engine.addressSpace;
  const plant = space.registerNamespace("urn:works");
  const pump = plant.addObject({ organizedBy: space.rootFolder.objects, browseName: "P1" });
  const nodes = {};
  const add = (name, dataType, value, more = {}) => {
    const options = { componentOf: pump, browseName: name, nodeId: `s=P1.${name}`, dataType, ...more };
    nodes[name] = more.engineeringUnits ? plant.addAnalogDataItem(options) : plant.addVariable(options);
    nodes[name].setValueFromSource({ dataType, value }, ua.StatusCodes.Good, new Date("2020-01-01"));
    nodes[name].kind = dataType;
  };
  add("Flow", "Double", 300, {
    engineeringUnits: ua.standardUnits.cubic_metre_per_hour,
    engineeringUnitsRange: { low: 0, high: 1000 },
  });
  add("Speed", "Int16", 1480);
  add("Running", "Boolean", true);
  add("Name", "String", "Feed pump");

  server.on("request", (request) => say(request.schema.name));
  await server.start();
  say("ready");
  for await (const line of readline.createInterface({ input: process.stdin })) {
    const { name, value, status = "Good", time, trust } = JSON.parse(line);
    if (trust) await certificates.trustCertificate(require("fs").readFileSync(trust));
    else {
      const moment = time ? new Date(time) : new Date();
      nodes[name].setValueFromSource({ dataType: nodes[name].kind, value }, ua.StatusCodes[status], moment);
    }
    say("done");
  }
  process.exit();
}

main();
