//! What the field engineer's set-up says.

texts! {
    SET_UP: "Set-up", "Ajustes";
    TELL_THE_CAMERA:
        "On the camera, enter this box's address with the AE title {} and port {}.",
        "En la cámara, indique la dirección de este equipo con el título AE {} y el puerto {}.";
    CAMERAS: "Cameras", "Cámaras";
    CAMERA: "Camera", "Cámara";
    NO_CAMERAS:
        "None is listed, so any device may send images and none may read the worklist. Once one is listed, only listed devices may send.",
        "No hay ninguna: cualquier dispositivo puede enviar imágenes y ninguno puede leer la lista de trabajo. Al añadir una, solo podrán enviar las de la lista.";
    CAMERA_HELP:
        "Its host, and its DICOM port if it has one, such as 192.168.77.10:104. Storage commitment and the test need the port.",
        "Su dirección y, si lo tiene, su puerto DICOM, por ejemplo 192.168.77.10:104. La confirmación de almacenamiento y la prueba necesitan el puerto.";
    CALLED: "Not listed. It called at {}.", "No está en la lista. Llamó el {}.";
    CALLED_AND_REFUSED: "It called at {}, and was refused.", "Llamó el {} y fue rechazada.";
    USE_CALLER: "List this device", "Añadir este dispositivo";
    DESTINATIONS: "Destinations for images", "Destinos de las imágenes";
    DESTINATION: "Destination", "Destino";
    DESTINATION_NAME: "Name (it cannot be changed later)", "Nombre (no se puede cambiar después)";
    DESTINATION_HELP:
        "Such as dicom://PACS@pacs.example.org:104, with dicoms:// for TLS, or the https:// address of a DICOMweb archive.",
        "Por ejemplo dicom://PACS@pacs.example.org:104, con dicoms:// para TLS, o la dirección https:// de un archivo DICOMweb.";
    REPORTS: "Reports to send it", "Informes que se le envían";
    REPORT_PDF: "PDF", "PDF";
    REPORT_SR: "Structured report", "Informe estructurado";
    REPORT_IMAGE: "As a picture, if it takes neither", "Como imagen, si no admite los otros";
    WORKLIST: "Worklist server", "Servidor de listas de trabajo";
    NO_WORKLIST: "None. The camera's worklist has only walk-ins.", "Ninguno. La lista de la cámara solo tiene pacientes sin cita.";
    WORKLIST_HELP: "Such as dicom://RIS@ris.example.org:104.", "Por ejemplo dicom://RIS@ris.example.org:104.";
    BROKER: "MQTT broker", "Servidor MQTT";
    NO_BROKER: "None. The central team gets no results.", "Ninguno. La sede central no recibe resultados.";
    BROKER_HELP: "Such as mqtts://broker.example.org:8883.", "Por ejemplo mqtts://broker.example.org:8883.";
    ACCESS: "Access", "Acceso";
    AE_TITLE: "AE title", "Título AE";
    ADDRESS: "Address", "Dirección";
    USER_NAME: "User name, if it needs one", "Usuario, si lo requiere";
    PASSWORD_HELP: "Leave it empty to keep the saved one.", "Déjela vacía para conservar la guardada.";
    ADD: "Add", "Añadir";
    CHANGE_OR_TEST: "Change or test", "Cambiar o probar";
    TEST: "Test", "Probar";
    TEST_PASSED: "The test passed: {}. Nothing was saved.", "La prueba fue bien: {}. No se guardó nada.";
    TEST_FAILED: "The test failed: {}", "La prueba falló: {}";
    SAVED: "Saved.", "Guardado.";
    NOT_VALID: "Nothing was saved: {}", "No se guardó nada: {}";
    PASSWORD_NEEDS_USER: "A password needs a user name.", "La contraseña necesita un usuario.";
    RETYPE_PASSWORD:
        "The server has changed, so type the password again.",
        "El servidor ha cambiado: vuelva a escribir la contraseña.";
    TOKEN_STAYS:
        "This destination signs in with a token, so its server can be changed only in the configuration file.",
        "Este destino usa un token, así que su servidor solo se puede cambiar en el archivo de configuración.";
}
