// A Modbus TCP device with unit id 1, on loopback. It takes commands as JSON lines, and prints each request that it gets.
// Argument: PORT. An address that no command has set does not exist.
const readline = require("readline");
const { ServerTCP } = require("modbus-serial");

const say = (line) => console.log(`> ${line}`);
const tables = { holding: {}, input: {}, coil: {}, discrete: {} };
const getter = (table) => (address) => {
  if (!(address in tables[table])) throw { modbusErrorCode: 2, msg: "Illegal data address" };
  return tables[table][address];
};
const vector = {
  getHoldingRegister: getter("holding"),
  getInputRegister: getter("input"),
  getCoil: getter("coil"),
  getDiscreteInput: getter("discrete"),
};

const server = new ServerTCP(vector, { host: "127.0.0.1", port: Number(process.argv[2]), unitID: 1 });
server._server.on("connection", (socket) =>
  socket.on("data", (frame) => say(`function ${frame[7]} at ${frame.readUInt16BE(8)} for ${frame.readUInt16BE(10)}`)),
);
server.on("socketError", () => {});
server.on("initialized", () => say("ready"));

readline
  .createInterface({ input: process.stdin })
  .on("line", (line) => {
    // `write` names a method of Buffer, such as writeFloatBE, and `swap` one such as swap16.
    const { table = "holding", address, value, write = "writeUInt16BE", swap = [] } = JSON.parse(line);
    const room = Buffer.alloc(8);
    const bytes = room.subarray(0, room[write](write.includes("Big") ? BigInt(value) : value));
    for (const method of swap) bytes[method]();
    for (let at = 0; at < bytes.length; at += 2) tables[table][address + at / 2] = bytes.readUInt16BE(at);
    say("done");
  })
  .on("close", () => process.exit());
