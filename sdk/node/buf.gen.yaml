version: v2
clean: true
inputs:
  - directory: ../../proto
plugins:
  - local: protoc-gen-ts_proto
    out: src/gen
    opt:
      - outputServices=grpc-js
      - outputJsonMethods=false
      - importSuffix=.js
      - esModuleInterop=true
      - useExactTypes=false
      - stringEnums=true
      - unrecognizedEnum=true
      - annotateFilesWithVersion=false
